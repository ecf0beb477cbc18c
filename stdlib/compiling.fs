\ Words that extend the compiler.

: lit, ( x -- )  postpone literal ;
: ]l ( x -- )  ] lit, ;
: ?exit ( flag -- )  ]] if exit then [[ ; immediate compile-only
: ?leave ( flag -- )  ]] if leave then [[ ; immediate compile-only
: ?dup-if ( x -- x | )  ]] ?dup if [[ ; immediate compile-only
: for ( u -- )  ]] >r begin [[ ; immediate compile-only
: next ( -- )  ]] r> dup while 1- >r repeat drop [[ ; immediate compile-only

: does-create ( xt "name" -- )  create set-does> ;
synonym set-opt set-optimizer
synonym lastxt latestxt
synonym restrict compile-only
synonym equ constant
synonym name parse-name

: defer@ ( xt1 -- xt2 )  >body @ ; inline
: defer! ( xt2 xt1 -- )  >body ! ; inline
: defers ( "name" -- )  ' defer@ compile, ; immediate compile-only

: >order ( wid -- )  >r get-order r> swap 1+ set-order ;
: (first-list) ( -- wid )  get-order  dup 0= -50 and throw  over >r set-order r> ;
: also ( -- )  (first-list) >order ;
: only ( -- )  -1 set-order ;
: definitions ( -- )  (first-list) set-current ;

vocabulary assembler ( -- )
vocabulary editor ( -- )

: get-recognizers ( -- xtu ... xt1 u )  ['] rec-forth get-recs ;
: set-recognizers ( xtu ... xt1 u -- )  ['] rec-forth set-recs ;

1 constant r/o ( -- fam )
2 constant w/o ( -- fam )
3 constant r/w ( -- fam )
: bin ( fam1 -- fam2 ) ;
