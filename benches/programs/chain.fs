\ A linked list: builds, reverses and walks it through pointers kept in memory.
40 constant #nodes
create pool  #nodes 2* cells allot
variable head  variable unused-node

: >link ( node -- addr ) ;
: >item ( node -- addr )  cell+ ;
: new-node ( -- node )  unused-node @  2 cells unused-node +! ;
: prepend ( n -- )  new-node  tuck >item !  head @ over >link !  head ! ;
: reverse ( -- )
  0 head @  begin  ?dup while  dup >link @  rot rot tuck >link !  swap  repeat  head ! ;
: fold ( x xt -- x' )
  >r  head @ begin  dup while  tuck >item @ r@ execute  swap >link @  repeat  r> 2drop ;
: mix ( x n -- x' )  swap 2* xor 32767 and ;
: bench ( seed -- u )
  pool 2 cells + unused-node !  0 head !
  #nodes 1 do  5 * 13 + 32767 and  dup prepend  loop
  4 0 do  reverse  ['] mix fold  ['] max fold  i +  loop  32767 and ;
