\ Taking turns in hardware, with pre-emption and virtual interrupts.

: (me) ( -- n )  0 ;
:target (me) ( -- n )  (current-task) io@ ;

: (next@) ( n -- n' )  (next-task) io@ ;
: (next!) ( n' n -- )  (next-task) io! ;
require tasks/links.fs

: pause ( -- ) ;
:target pause ( -- )  (pause) ; inline

variable (multi?)  true (multi?) !
variable (slice)

\ No other task runs from here until `(shared)`, but at a `pause`. Disabling the switch instead would start the count
\ of instructions again, and a task that did so often would never be pre-empted.
: (exclusive) ( -- ) ;
:target (exclusive) ( -- )  0 (interval) io! ;
: (allow-preemption) ( -- )  (slice) @ (interval) io! ;

\ The hardware's virtual interrupt is sound only if the next switch is a `pause` that is obeyed. So it waits in memory,
\ and its register is set only while that is sure.
(per-task) (virq)
variable (virqs?)

: (take-virq) ( -- xt )  (me) (virq) dup @  0 rot ! ;
: (alone?) ( -- flag )  (me) (next@) (me) = ;
: (in-ring?) ( n -- flag )  (me)  begin  (next@)  2dup <> while  dup (me) <> while  repeat then  = ;

defer (settle-virqs)
: (serve-virq) ( -- )  (take-virq) >r  (settle-virqs)  r> execute ; noinline
code (virq-entry) ( -- addr )  #.l [ ' (serve-virq) ] rts  end-code

: (arm) ( n flag -- )  (virq-entry) and  swap (virtual-interrupt) io! ;
: (arm-all) ( -- )
  (#tasks) 0 do  i  i (virq) @ 0<>  (multi?) @ and  (slice) @ 0= and  (arm)  loop ;

\ Under pre-emption the task gets its turn at once, before the count can run out.
: (hand-over) ( n -- )  dup (unlink) dup (link)  true (arm)  (settle) (pause)  (exclusive) ;
: (hand-over-all) ( -- )
  (#tasks) 0 do  i (virq) @ if  i (me) <>  i (in-ring?) and if  i (hand-over)  then  then  loop ;

:noname ( -- )
  (multi?) @ if
    (slice) @ if  (arm-all) (hand-over-all)  then
    (me) (virq) @ if  (slice) @ 0<> (alone?) or if  (serve-virq) exit  then  then
  then
  (arm-all) (allow-preemption) ; is (settle-virqs)

: (shared) ( -- ) ;
:target (shared) ( -- )  (virqs?) @ if  (settle-virqs)  else  (allow-preemption)  then ;

: (leave-ring) ( -- )  (allow-preemption) (pause) ;
: (prepare-in-ring) ( n -- )  0 over (virq) !  0 over (virtual-interrupt) io!  (prepare) ;

: (set-multi) ( flag -- )  (exclusive)  dup (multi?) !  (switching) io!  (shared) ;
: single ( -- )  false (set-multi) ;
: multi ( -- )  true (set-multi) ;

: preemptive ( instructions -- )  (exclusive)  $FFFF umin (slice) !  (shared) ; preemptive-code noinline

: virq ( xt n -- )
  dup (#tasks) u< 0= abort" `virq` takes the number of a task"
  (exclusive)  (virq) !  true (virqs?) !  (shared) ;

:target (emit) ( char -- )
  begin  (exclusive) (emit?) 0= while  (allow-preemption)  repeat  (serial-send) io!  (allow-preemption) ;
