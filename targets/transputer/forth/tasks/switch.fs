\ Each task is a process of low priority. A switch schedules one and stops the other, so only one is ever on the queue.

require workspaces.fs

8 constant (#tasks)
(stack-cells) 32 / 32 max 1+ cells constant (/task-stack)
(workspace-cells) 32 / 96 max 2 + cells (/task-stack) + constant (/task)
(#tasks) (/task) * buffer: (task-memory)

\ For each slot: its process, and where its empty data stack points. The first task has the program's own stacks.
create (slots)  0 , (main-stack) ,  (#tasks) 1- 2* cells allot
: (>process) ( slot -- addr )  2* cells (slots) + ;
: (>stack) ( slot -- addr )  (>process) cell+ ;

: (floor-and-base) ( base -- floor base )  dup (/task-stack) - swap ;

\ Slot 0 holds the pointer of the data stack.
code (task-start) ( -- )  ldl 0  call [ ' (task-entry) ]  end-code
code (task-start@) ( -- addr )  ldpi-of [ ' (task-start) ]  end-code inline

: (prepare) ( slot -- )
  {: slot :}  slot (/task) * (task-memory) + {: floor :}
  floor (/task-stack) +  floor (/task) + cell- {: base workspace :}
  floor base (lay-guards)  base slot (>stack) !  base workspace !
  (task-start@) workspace cell- !  workspace 1+ slot (>process) ! ;

\ Leaves the running process at `addr`, and gives the processor to another.
code (hand-over) ( process addr -- )  ldlp 0 adc 1  rev stnl 0  runp stopp  end-code inline

: (switch) ( from to -- )
  (stack-base) io@  dup (main-stack) <> if  (floor-and-base) (check-guards)  else  drop  then
  (>process) dup cell+ @ (stack-base) io!  @ swap (>process) (hand-over) ;

: (interruptible?) ( -- flag )  (events?) @ ;
