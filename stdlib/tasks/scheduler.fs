\ The scheduler of `realtime.fs`. One list holds the tasks that have begun; among equals, the first in it wins.

\ What `:task` defines.
: (>body-xt) ( task -- addr ) ;
: (>priority) ( task -- addr )  cell+ ;
: (>runs) ( task -- addr )  2 cells + ;
: (>older) ( task -- addr )  3 cells + ;
variable (newest-task)
10 constant (default-priority)
create (main-task)  0 , (default-priority) , 1 , 0 ,

\ A job is a task that has begun, in one of the target's slots. Its first cell is the next job in the list.
: (>task) ( job -- addr )  cell+ ;
: (>slot) ( job -- addr )  2 cells + ;
: (>urgency) ( job -- addr )  3 cells + ;  \ its priority, or a higher one that it inherits
: (>why) ( job -- addr )  4 cells + ;
: (>what) ( job -- addr )  5 cells + ;     \ a semaphore, a monitor, or the ticks left
: (jobs,) ( -- )  (#tasks) 0 do  0 , 0 , i , 0 , 0 , 0 ,  loop ;
create (jobs)  (jobs,)
: (job-in) ( slot -- job )  6 cells * (jobs) + ;

0 constant (ready)   1 constant (for-semaphore)   2 constant (for-monitor)   3 constant (for-time)

(main-task) (jobs) (>task) !
variable (first-job)   (jobs) (first-job) !
variable (running)     (jobs) (running) !
: (me) ( -- slot )  (running) @ (>slot) @ ;
require tasks/private.fs

\ Whether another task may now be the most urgent.
variable (changed) volatile

: (link-to) ( job|0 -- addr )  (first-job)  begin  2dup @ <> while  @  repeat  nip ;
: (remove) ( job -- )  dup @ swap (link-to) ! ;
: (append) ( job -- )  0 over !  0 (link-to) !  true (changed) ! ;
: (to-back) ( job -- )  dup (remove) (append) ;
: (set-wait) ( what why job -- )  tuck (>why) !  tuck (>what) !  (to-back) ;
: (make-ready) ( job -- )  0 (ready) rot (set-wait) ;

\ A monitor begins with the job that is in it.
: (blocker) ( job -- job'|0 )  dup (>why) @ (for-monitor) = if  (>what) @ @  else  drop 0  then ;

: (bequeath) ( job -- )
  dup (>urgency) @ >r
  begin  (blocker) dup while  dup (>urgency) @ r@ < while  r@ over (>urgency) !  repeat then
  r> 2drop ;

: (rank) ( -- )
  (first-job)  begin  @ dup while  dup (>task) @ (>priority) @  over (>urgency) !  repeat  drop
  (first-job)  begin  @ dup while  dup (bequeath)  repeat  drop ;

: (more-urgent) ( job|0 job' -- job'' )
  over if  over (>urgency) @ over (>urgency) @ < 0= if  drop exit  then  then  nip ;
: (waits-for?) ( job object|0 -- flag )  over (>what) @ =  swap (>why) @ (for-time) <> and ;

\ Of the jobs that wait for an object, or with 0 of those that are ready.
: (most-urgent) ( object|0 -- job|0 )
  (rank) >r  0 (first-job)
  begin  @ dup while  dup r@ (waits-for?) if  tuck (more-urgent) swap  then  repeat
  r> 2drop ;

\ Semaphores. Interrupt handlers may not touch the list, so they only count their signals.

: (>posted) ( semaphore -- addr )  cell+ ;
: (>seen) ( semaphore -- addr )  2 cells + ;
variable (posted) volatile

: (signal) ( semaphore -- )  dup (most-urgent) ?dup if  (make-ready) drop  else  1 swap +!  then ;
: (absorb) ( semaphore -- )
  begin  dup (>posted) @ over (>seen) @ <> while  1 over (>seen) +!  dup (signal)  repeat  drop ;
: (absorb-all) ( -- )
  false (posted) !
  (#tasks) 0 do  i (job-in) dup (>why) @ (for-semaphore) = if  (>what) @ (absorb)  else  drop  then  loop ;

\ Time.

1 value ms/tick
variable (next-tick)   \ on the target's clock
variable (thousandths) \ of one of its steps, left over
variable (newest-timer)
: (>stopped) ( timer -- addr )  cell+ ;
: (>older-timer) ( timer -- addr )  2 cells + ;

: (tick-due?) ( -- flag )  (next-tick) @ (reached?) ;
: (plan-tick) ( -- )
  (ticks/s) ms/tick um* 1000 um/mod  swap (thousandths) @ +
  dup 999 > if  1000 -  swap 1+ swap  then  (thousandths) !  (next-tick) +! ;

: (run-timers) ( -- )
  (newest-timer) @
  begin  dup while
    dup @ 0<>  over (>stopped) @ 0= and  over +!  (>older-timer) @
  repeat  drop ;

\ A job that wakes goes to the back, where it is met again, but as one that is ready.
: (run-delays) ( -- )
  (first-job) @
  begin  dup while
    dup @ swap  dup (>why) @ (for-time) = if
      -1 over (>what) +!  dup (>what) @ 0= if  dup (make-ready)  then
    then  drop
  repeat  drop ;

: (end-slice) ( -- )  (running) @  dup (>task) @ 0<>  over (>why) @ (ready) = and if  (to-back)  else  drop  then ;

: (catch-up) ( -- )
  begin  (tick-due?) while  (plan-tick) (run-timers) (run-delays) (end-slice)  repeat
  (posted) @ if  (absorb-all)  then ;

\ Switching.

variable (deadlocked)
variable (#handlers)

: (count-jobs) ( why -- u )  >r  0 (first-job)  begin  @ dup while  tuck (>why) @ r@ = - swap  repeat  r> 2drop ;
: (hopeless?) ( -- flag )  (for-time) (count-jobs) (#handlers) @ or 0= ;

: (resume) ( job -- )
  (me)  over (running) !  swap (>slot) @  2dup <> if  (switch)  else  2drop  then ;

: (named) ( job|0 -- task|-1 )  dup if  (>task) @  else  drop -1  then ;

\ Each job reports itself, and passes the turn on.
: (give-up) ( -- )
  true (deadlocked) !
  (running) @ (>task) @ if
    (running) @ >r  r@ (named) 0  r@ (>what) @  r@ (blocker) (named)  true true (stuck)  r> (remove)
  then
  (first-job) @ ?dup if  (resume)  then  (deadlock) ;

: (choose) ( -- job )
  begin  (catch-up)  0 (most-urgent) dup 0= while
    drop  (hopeless?) if  (give-up)  then  (next-tick) @ (doze)
  repeat  false (changed) ! ;

: (dispatch) ( -- )  (choose) (resume)  (deadlocked) @ if  (give-up)  then ; noinline

: (free-job) ( -- job )
  (#tasks) 1 do  i (job-in) dup (>task) @ 0= if  unloop exit  then  drop  loop
  true abort" too many tasks have begun at once: the target has no slot for another" ;

: (begin-job) ( task -- )
  (free-job)  tuck (>task) !  0 over (>why) !  0 over (>what) !
  dup (>slot) @ dup (clear-private) (prepare)  (append) ;

\ The scheduler's own words run between `(enter)` and `(leave)`, where nothing pre-empts them.

variable (busy) volatile
variable (handling)
variable (started)
defer (ticking)  ' drop is (ticking)  ( on? -- )

\ The tasks that were named while the source was read begin now.
: (start) ( -- )
  true (started) !  (ticks) (next-tick) !  (plan-tick)
  (newest-task) @  begin  dup while  dup (>runs) @ if  dup (begin-job)  then  (>older) @  repeat  drop
  true (ticking) ; noinline

: (enter) ( -- ) ;
: (leave) ( -- ) ;
:target (enter) ( -- )
  (handling) @ abort" of the words of realtime.fs, an interrupt handler may use only `signal`"
  true (busy) !  (started) @ 0= if  (start)  then ;
:target (leave) ( -- )  (catch-up)  (changed) @ if  (dispatch)  then  false (busy) ! ;

: (block) ( what why -- )  (running) @ (set-wait)  (dispatch) ;
: (preempt) ( -- )  (busy) @ 0= if  (enter) (leave)  then ;

: (live) ( -- )
  (running) @ (>task) @ >r
  begin
    (leave)  r@ (>body-xt) @ execute  (enter)
    begin  depth while  drop  repeat
    -1 r@ (>runs) +!
  r@ (>runs) @ 0= until  r> drop
  (running) @ dup (remove)  0 swap (>task) !  (dispatch) ;
' (live) is (task-body)
