\ Tasks with priorities, semaphores, monitors and timers, after RTDF by Wijnands and Bruijn.

: (need-clock) ( flag -- )  0= abort" realtime.fs needs a clock, which this target lacks; tasks.fs does not" ;
[defined] (doze) (need-clock)

require tasks/entry.fs
require tasks/deadlock.fs
require tasks/scheduler.fs

: pause ( -- ) ;
:target pause ( -- )  (enter)  (running) @ (to-back)  (leave) ;

\ Tasks.

\ A task that is named while the source is read begins when the entry word first meets the scheduler.
: (initiate) ( task -- )  dup (>priority) @ if  1 swap (>runs) +!  else  drop  then ;
:target (initiate) ( task -- )
  (enter)
  dup (>priority) @ if  dup (>runs) @ 0= if  dup (begin-job)  then  1 over (>runs) +!  then  drop
  (leave) ;

: (task,) ( "name" -- )
  create  here  0 , (default-priority) , 0 , (newest-task) @ ,  (newest-task) !
  does>  (initiate) ;

\ The task's code is a word of its own, named as in `pump:task`, so that listings and backtraces show whose it is.
: (code-name) ( c-addr u -- c-addr' u' )  s" :task" <# holds holds 0 0 #> ;
: :task ( "name" -- colon-sys )
  >in @ parse-name rot >in !  (task,)  64 min (code-name) nextname :  latestxt (newest-task) @ (>body-xt) ! ;

\ Whether a comma comes next, which it skips.
: (comma?) ( -- flag )  >in @  parse-name s" ," compare if  >in ! false  else  drop true  then ;

: (task?) ( addr -- flag )
  (newest-task) @  begin  dup while  2dup <> while  (>older) @  repeat then  nip 0<> ;
: (parse-task) ( "name" -- task )
  ' ['] >body catch 0= if  dup (task?) if  exit  then  then
  true abort" `priority` takes the name of a task" ;

: (set-priority) ( u task -- u )
  over 255 u> abort" a priority is from 0 to 255"
  (enter)  over swap (>priority) !  true (changed) !  (leave) ;

: priority ( u "name" -- )
  begin
    (parse-task)  state @ if  postpone literal postpone (set-priority)  else  (set-priority)  then
  (comma?) 0= until
  state @ if  postpone drop  else  drop  then ; immediate

\ Semaphores.

: sema ( "name" -- )  create  1 , 0 , 0 , ;

: (wait) ( semaphore -- 0 )
  (enter)  dup (absorb)  dup @ if  -1 swap +!  else  (for-semaphore) (block)  then  (leave)  0 ; noinline
: wait ( semaphore -- )  (wait) (stay) ; inline

: signal ( semaphore -- )
  (handling) @ if  1 swap (>posted) +!  true (posted) !  else  (enter) (signal) (leave)  then ;

: readsema ( semaphore -- u )  (enter)  dup (absorb) @  (leave) ;

: setsema ( u semaphore -- )
  (enter)  dup (absorb) >r
  begin  dup while  r@ (most-urgent) ?dup while  (make-ready) 1-  repeat then
  r> !  (leave) ;

\ Monitors. One holds the job that is in it, and how many of its words that job is in.

: (>nesting) ( monitor -- addr )  cell+ ;

: (enter-monitor) ( monitor -- )
  (enter)
  dup @ 0= if  (running) @ over !  then
  dup @ (running) @ <> if  dup (for-monitor) (block)  then
  1 swap (>nesting) +!  (leave) ; noinline

: (leave-monitor) ( monitor -- )
  (enter)  -1 over (>nesting) +!
  dup (>nesting) @ 0= if  dup (most-urgent)  dup if  dup (make-ready)  then  swap !  else  drop  then
  (leave) ; noinline

variable (open-monitor)
variable (guarding)

: :monitor ( "name" -- )
  (open-monitor) @ abort" a monitor is still open: `monitor;` is missing"
  create  here (open-monitor) !  0 , 0 , ;
: monitor; ( -- )  (open-monitor) @ 0= abort" `monitor;` without `:monitor`"  0 (open-monitor) ! ;

\ In a monitor, a definition's text becomes a quotation, so that `exit` and `throw` leave the monitor too.
: (monitor,) ( -- )  (open-monitor) @ postpone literal ;
: (open-guard) ( -- quotation-sys )  (monitor,) postpone (enter-monitor)  postpone [:  true (guarding) ! ;
: (close-guard) ( quotation-sys -- )
  false (guarding) !  postpone ;] postpone catch  (monitor,) postpone (leave-monitor) postpone throw ;

\ Time.

: delay ( ticks -- )  ?dup if  (enter) (catch-up) (for-time) (block) (leave)  else  pause  then ;

\ The first tick may come at once.
:target ms ( u -- )  ?dup if  1- ms/tick u/mod nip 1+ delay  1 delay  then ;

: timer ( "name" -- )
  begin  create  here  0 , false , (newest-timer) @ ,  (newest-timer) !  (comma?) 0= until ;

: (enter-now) ( -- ) ;
:target (enter-now) ( -- )  (enter) (catch-up) ;

: settimer ( ticks timer -- )  (enter-now)  false over (>stopped) !  !  (leave) ;
: readtimer ( timer -- ticks )  (enter-now) @ (leave) ;
: stoptimer ( timer -- )  (enter-now)  true swap (>stopped) !  (leave) ;
: conttimer ( timer -- )  (enter-now)  false swap (>stopped) !  (leave) ;
: waittimer ( timer -- )  (enter-now)  @ ?dup if  (for-time) (block)  then  (leave) ;

\ The console and interrupts.

: (alone?) ( -- flag )
  (enter)  (ready) (count-jobs) 1 =  (hopeless?) and  (leave) ;

: (patient-key) ( -- char )  (key) ;
' (patient-key) is key
:target (patient-key) ( -- char )
  begin  (key?) 0= while  (alone?) 0= while  1 delay  repeat then
  (enter)  false (ticking)  (key)  true (ticking)  (leave) ;

: (enter-handler) ( -- x )  (busy) @  true (busy) !  true (handling) ! ;
: (leave-handler) ( x -- )  false (handling) !  (busy) ! ;

require tasks/preemption.fs

: interrupt-handler ( xt line -- )
  >r >r  :noname  postpone (enter-handler) postpone >r  r> compile,  postpone r> postpone (leave-handler)  postpone ;
  r> interrupt-handler  1 (#handlers) +! ;

: : ( "name" -- colon-sys )  :  (open-monitor) @ if  (open-guard)  then ;
: ; ( colon-sys -- )  (guarding) @ if  (close-guard)  then  postpone ; ; immediate
