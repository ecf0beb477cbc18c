\ Insertion sort and binary search, written with variables as in other languages.
32 constant #keys
create keys  #keys cells allot
variable low  variable high  variable wanted  variable hole

: key@ ( index -- n )  cells keys + @ ;
: key! ( n index -- )  cells keys + ! ;
: out-of-place? ( -- flag )  hole @ 0> if  hole @ 1- key@ wanted @ >  else  false  then ;
: insert ( n count -- )
  hole !  wanted !
  begin  out-of-place? while  hole @ 1- key@ hole @ key!  -1 hole +!  repeat
  wanted @ hole @ key! ;
: position ( n -- index )
  wanted !  0 low !  #keys high !
  begin  low @ high @ < while
    low @ high @ + 2/  dup key@ wanted @ < if  1+ low !  else  high !  then
  repeat  low @ ;
: bench ( seed -- u )
  #keys 0 do  5 * 13 + 32767 and  dup 1023 and i insert  loop
  1024 0 do  i position +  20 +loop  32767 and ;
