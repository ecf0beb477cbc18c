\ Conway's Life on a small torus: two-dimensional byte arrays and wrapped neighbours.
8 constant side
create world  side side * allot
create spare  side side * allot

: wrap ( n -- n' )  side 1- and ;
: spot ( x y -- offset )  wrap side * swap wrap + ;
: alive ( x y -- n )  spot world + c@ ;
: crowd ( x y -- n )
  0  2 -1 do  2 -1 do  2 pick i + 2 pick j + alive +  loop  loop  nip nip ;
: fate ( x y -- n )  2dup crowd  dup 3 = if  drop 2drop 1  else  4 = rot rot alive and  then ;
: generation ( -- )
  side 0 do  side 0 do  i j fate  i j spot spare + c!  loop  loop
  spare world side side * move ;
: sow ( seed -- )  side side * 0 do  5 * 13 + 32767 and  dup 6 rshift 1 and  world i + c!  loop  drop ;
: census ( -- u )  0  side side * 0 do  2* world i + c@ + dup 14 rshift xor 16383 and  loop ;
: bench ( seed -- u )  sow  2 0 do generation loop  census ;
