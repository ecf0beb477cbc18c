\ Three tasks count in one variable. Each gives up its turn in mid-update, so only the semaphore keeps the sum right.

require tasks.fs

variable total
variable lock
variable finished

: add ( n -- )  lock acquire  total @  pause  + total !  lock release ;
: worker ( step -- )  20 0 do  dup add  pause  loop  drop  1 finished +! ;
: start ( step -- )  1 ['] worker run 0= abort" no task is free"  drop ;

: main ( -- )
  1 start  10 start  100 start
  begin  pause  finished @ 3 = until
  ." total " total @ . cr ;
