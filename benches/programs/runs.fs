\ Run-length coding and back: byte pointers kept in variables, and short loops of unknown length.
120 constant #pixels
create picture  #pixels allot
create packed   #pixels 2* allot
create restored #pixels allot
variable sink

: put ( char -- )  sink @ c!  1 sink +! ;
: paint ( seed -- )
  #pixels 0 do  i 3 and 0= if  5 * 13 + 32767 and  then  dup 9 rshift 3 and picture i + c!  loop  drop ;
: run-length ( addr len -- n )
  over c@ >r  1 begin  2dup > if  2 pick over + c@ r@ =  else  0  then while  1+  repeat
  r> drop nip nip ;
: pack ( addr len -- )
  begin  dup while  2dup run-length  dup put  2 pick c@ put  tuck - >r + r>  repeat  2drop ;
: unpack ( addr len -- )  over + swap do  i 1+ c@  i c@ 0 do  dup put  loop  drop  2 +loop ;
: checksum ( addr len -- u )  0 swap 0 do  2* over i + c@ + 16383 and  dup 7 rshift xor  loop  nip ;
: bench ( seed -- u )
  paint  packed sink !  picture #pixels pack
  packed sink @ over -  restored sink !  2dup unpack
  checksum  restored #pixels checksum + ;
