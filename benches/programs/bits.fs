\ A set of bits and a shift register: shifts by a count that varies, and tests of single bits.
create members  16 allot

: locate ( n -- mask addr )  dup 7 and 1 swap lshift  swap 3 rshift members + ;
: toggle ( n -- )  locate  tuck c@ xor swap c! ;
: member? ( n -- flag )  locate c@ and 0<> ;
: shuffle ( u -- u' )  dup 1 and if  1 rshift 24576 xor  else  1 rshift  then ;
: ones ( u -- n )  0 swap  begin  dup while  dup 1- and  swap 1+ swap  repeat  drop ;
: bench ( seed -- u )
  members 16 0 fill  1 or 32767 and
  100 0 do  shuffle  dup 127 and toggle  loop
  128 0 do  i member? if  i ones +  then  loop  32767 and ;
