\ Comparing, searching and trimming strings.

: -trailing ( c-addr u1 -- c-addr u2 )  begin  dup while  2dup + 1- c@ bl = while  1-  repeat  then ;
: skip ( c-addr1 u1 char -- c-addr2 u2 )  >r  begin  dup while  over c@ r@ = while  1 /string  repeat  then  rdrop ;
: scan ( c-addr1 u1 char -- c-addr2 u2 )  >r  begin  dup while  over c@ r@ <> while  1 /string  repeat  then  rdrop ;

\ The difference of the first characters that differ, or zero.
: (mismatch) ( c-addr1 c-addr2 u -- n )
  bounds ?do  count i c@ - ?dup if  nip unloop exit  then  loop  drop 0 ;

: compare ( c-addr1 u1 c-addr2 u2 -- n )
  rot 2dup 2>r umin (mismatch)  2r> rot ?dup if  nip nip sgn  else  2dup u> -rot u< -  then ;
: str= ( c-addr1 u1 c-addr2 u2 -- flag )  rot over = if  (mismatch) 0=  else  2drop drop false  then ;
: str< ( c-addr1 u1 c-addr2 u2 -- flag )  compare 0< ;
: string-prefix? ( c-addr1 u1 c-addr2 u2 -- flag )  rot over u< if  2drop drop false  else  (mismatch) 0=  then ;

\ Like `str=`, but letters match in either case.
: (same-name?) ( c-addr1 u1 c-addr2 u2 -- flag )
  rot over <> if  2drop drop false exit  then
  bounds ?do  count toupper i c@ toupper <> if  drop false unloop exit  then  loop  drop true ;

: search ( c-addr1 u1 c-addr2 u2 -- c-addr3 u3 flag )
  {: wanted length :}  2dup
  begin  dup length u>= while
    over wanted length (mismatch) 0= if  2nip true exit  then  1 /string
  repeat  2drop false ;

: place ( c-addr1 u c-addr2 -- )  2dup 2>r  char+ swap move  2r> c! ;
: +place ( c-addr1 u c-addr2 -- )  2dup 2>r  count + swap move  2r> tuck c@ + swap c! ;
