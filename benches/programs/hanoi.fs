\ The towers of Hanoi: recursion with four arguments, and stacks of discs in memory.
7 constant #discs
create towers   3 #discs * cells allot
create heights  3 cells allot
variable trace

: height ( peg -- addr )  cells heights + ;
: top ( peg -- addr )  dup #discs *  swap height @ + cells towers + ;
: drop-on ( disc peg -- )  tuck top !  1 swap height +! ;
: lift-off ( peg -- disc )  -1 over height +!  top @ ;
: carry ( from to -- )
  swap lift-off  2dup + trace @ 3 * + 32767 and trace !  swap drop-on ;
: spare ( from to -- peg )  + 3 swap - ;
: shift ( from to n -- )
  dup 0= if  drop 2drop exit  then
  1- >r  2dup spare 2 pick swap r@ recurse  2dup carry  tuck spare swap r> recurse ;
: bench ( seed -- u )
  trace !  3 0 do  0 i height !  loop  #discs 0 do  #discs i - 0 drop-on  loop
  0 2 #discs shift  trace @ ;
