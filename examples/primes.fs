\ Prints the primes below 100, ten to a line.

100 constant limit
create composite  limit allot

: prime? ( n -- flag )  composite + c@ 0= ;
: strike ( n -- )  limit over dup * +do  true composite i + c!  dup +loop  drop ;
: sieve ( -- )  composite limit erase  limit 2 do  i prime? if  i strike  then  loop ;

: .column ( column n -- column' )  4 .r  1+  dup 10 = if  cr drop 0  then ;
: .primes ( -- )  0  limit 2 do  i prime? if  i .column  then  loop  if cr then ;

: main ( -- )  sieve .primes ;
