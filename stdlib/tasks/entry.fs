\ Where every new task begins, and the target's way of switching between tasks.

defer (task-body)
: (task-entry) ( -- )  (task-body)  begin again ; noinline

require tasks/switch.fs

\ Defines a word ( n -- addr ) that has a cell for each task.
: (per-task) ( "name" -- )  create  (#tasks) 0 do  0 ,  loop  does>  swap cells + ;
