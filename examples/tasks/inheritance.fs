\ Four tasks and two resources, from Baranov's "A Forth-Simulator of Real-Time Multi-Task Applications".
\ Task 1 needs what task 3 holds, which needs what task 4 holds. Both inherit its priority, so task 2 cannot delay it.

require realtime.fs

4 constant ticks/unit
timer clock

\ Keeps the processor busy for so many units of this task's own time.
: spin ( -- )  clock readtimer  begin  dup clock readtimer <> until  drop ;
: work ( units -- )  ticks/unit * 0 do  spin  loop ;

:monitor resource-2
  : use-2 ( units -- )  work ;
monitor;

:monitor resource-1
  : use-1 ( -- )  1 work ;
  : use-both ( -- )  2 work  1 use-2  1 work ;
monitor;

sema ended   0 ended setsema
: end ( n -- )  ." task " . ." ends" cr  ended signal ;

:task task-1  1 work  use-1  1 work  1 end ;
:task task-2  9 work  2 end ;
:task task-3  1 work  use-both  1 work  3 end ;
:task task-4  2 work  4 use-2  1 work  4 end ;

:task events
  task-4  3 ticks/unit * delay
  task-3  2 ticks/unit * delay
  task-1 task-2 ;

9 priority events
4 priority task-1   3 priority task-2   2 priority task-3   1 priority task-4

: main ( -- )  1000 clock settimer  events  4 0 do  ended wait  loop ;
