\ Two queues in ring buffers: a structure that is passed by its address.
16 constant capacity
0 cells constant head  1 cells constant tail  2 cells constant level  3 cells constant store
store capacity cells + constant /queue
create incoming  /queue allot
create outgoing  /queue allot

: clear ( queue -- )  0 over head + !  0 over tail + !  0 swap level + ! ;
: empty? ( queue -- flag )  level + @ 0= ;
: full? ( queue -- flag )  level + @ capacity = ;
: advance ( addr -- index )  dup @  dup 1+ capacity 1- and  rot ! ;
: enqueue ( x queue -- )  1 over level + +!  dup tail + advance cells + store + ! ;
: dequeue ( queue -- x )  -1 over level + +!  dup head + advance cells + store + @ ;
: produce ( seed -- seed' )
  dup 7 and 4 + 0 do  5 * 13 + 32767 and  incoming full? 0= if  dup incoming enqueue  then  loop ;
: relay ( -- )
  begin  incoming empty? outgoing full? or 0= while  incoming dequeue 2/ outgoing enqueue  repeat ;
: consume ( sum -- sum' )  begin  outgoing empty? 0= while  outgoing dequeue + 32767 and  repeat ;
: bench ( seed -- u )
  incoming clear  outgoing clear  0 swap  14 0 do  produce relay  swap consume swap  loop  drop ;
