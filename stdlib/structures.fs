\ Structures. A field is a colon definition, so it takes no data space, and the optimiser folds it away.

: +field ( offset1 size "name" -- offset2 )  over >r  : r> ]] literal + ; [[  inline + ;
: field: ( offset1 "name" -- offset2 )  aligned cell +field ;
: 2field: ( offset1 "name" -- offset2 )  aligned 2 cells +field ;
: cfield: ( offset1 "name" -- offset2 )  1 +field ;

: begin-structure ( "name" -- struct-sys 0 )  0 value  latestxt >body  0 ;
: end-structure ( struct-sys size -- )  swap ! ;
