\ Addresses, and blocks of memory.

: cells ( n1 -- n2 )  [ cell 2/ ] literal lshift ; inline
: cell/ ( n1 -- n2 )  [ cell 2/ ] literal arshift ; inline
: cell+ ( a-addr1 -- a-addr2 )  cell + ; inline
: cell- ( a-addr1 -- a-addr2 )  cell - ; inline
: chars ( n1 -- n2 ) ; inline
: char+ ( c-addr1 -- c-addr2 )  1+ ; inline
: char- ( c-addr1 -- c-addr2 )  1- ; inline
: aligned ( addr -- a-addr )  [ cell 1- ] literal +  [ cell negate ] literal and ; inline
: bounds ( addr u -- end addr )  over + swap ; inline
: count ( c-addr1 -- c-addr2 u )  dup 1+ swap c@ ; inline
: /string ( c-addr1 u1 n -- c-addr2 u2 )  tuck - >r + r> ; inline

: +! ( n a-addr -- )  tuck @ + swap ! ; inline
: on ( a-addr -- )  true swap ! ; inline
: off ( a-addr -- )  false swap ! ; inline
: 2@ ( a-addr -- x1 x2 )  dup cell+ @ swap @ ;
: 2! ( x1 x2 a-addr -- )  tuck ! cell+ ! ;
: perform ( i*x a-addr -- j*x )  @ execute ;

\ Where memory is addressed by cell, `c!` would keep only eight bits.
cell 1 = [if]  synonym (unit!) !  [else]  synonym (unit!) c!  [then]

:target fill ( c-addr u char -- )
  -rot bounds  begin  2dup <> while  third over c!  1+  repeat  2drop drop ;

:target cmove ( from to u -- )
  bounds  begin  2dup <> while  rot count third (unit!)  -rot 1+  repeat  2drop drop ;

:target cmove> ( from to u -- )
  {: source first length :}  source length +  first length +
  begin  dup first <> while  1- swap 1- swap  over c@ over (unit!)  repeat  2drop ;

:target move ( from to u -- )  >r 2dup u< if  r> cmove>  else  r> cmove  then ;

32 constant bl ( -- char )
: erase ( addr u -- )  0 fill ;
: blank ( c-addr u -- )  bl fill ;

\ Code is not in data memory here, so the draft's words for reading it read CDATA.
synonym @c @
synonym c@c c@
synonym cmovec cmove
