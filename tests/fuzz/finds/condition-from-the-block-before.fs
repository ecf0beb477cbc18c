\ j1b: a branch tested the slot in which the block before it had kept its own condition
variable va  3 va !
variable vb  -7 vb !
variable trail  0 trail !
: note ( x -- )  trail @ dup 2* swap 0< - + trail ! ;
: descend ( x n -- )  3 and 2 min  dup if  1- recurse  else  xor note  then ;
: mix { la lb -- x }
  1 0 + 2  2dup < if  4 1 do  0 - 2 2 rot -2147483647 + xor xor  loop  5 <  then
  + lb +  lb va @ 2swap descend
  7 and case
    0 of  va @  endof
    1 of  va @  endof
    2 of  la tuck +  endof
    3 of  vb @ va @ va @ 3 roll  va @ descend  + abs  endof
    dup
  endcase  xor ;
: main ( -- x )  6 2 descend  1 0 0 mix note  trail @ ;
