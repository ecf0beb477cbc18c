\ Tasks that take turns in a ring. Task 0 is the one that runs the entry word.

require tasks/entry.fs
require tasks/ring.fs
require tasks/private.fs
require tasks/deadlock.fs

0 constant (unused)   1 constant (asleep)   2 constant (awake)
(per-task) (state)    (awake) 0 (state) !
(per-task) (word)
variable (#awake)     1 (#awake) !

: task# ( -- n )  (me) ;
(#tasks) constant #tasks

: (is?) ( n state -- flag )  over (#tasks) u< if  swap (state) @ =  else  2drop false  then ;
: (activate) ( n -- )  (awake) over (state) !  1 (#awake) +!  (link) ;

\ Waiting. A task that waits stays in the ring, and looks again at each of its turns.

1 constant (for-semaphore)   2 constant (for-time)   3 constant (for-key)
(per-task) (why)
(per-task) (what)
variable (#waiting)
variable (deadlocked)

: (free?) ( semaphore -- flag )  c@  dup 0=  swap (me) 255 xor = or ;
: (holder) ( semaphore -- n )  c@ 255 xor ;

: (report) ( n -- )
  dup dup (word) @  2 pick (why) @ (for-semaphore) =  3 pick (awake) (is?) and
  if  2 pick (what) @ dup (holder)  else  0 -1  then
  4 roll (me) =  false (stuck) ;

\ Each task that waits reports itself in its turn, and the last reports those that sleep.
: (give-up) ( -- )
  true (deadlocked) !  multi (exclusive)
  (me) (unused) (is?) 0= if  (me) (report)  then
  (me) (why) @ if  -1 (#waiting) +!  then
  begin  (#waiting) @ while  pause  repeat
  (#tasks) 0 do  i (asleep) (is?)  i (me) <> and if  i (report)  then  loop
  (deadlock) ;

\ Whether a task is among those that could take a turn.
: (in-turn?) ( n -- flag )  dup (awake) (is?)  swap (me) = (multi?) @ or and ;
: (all-wait?) ( -- flag )  (#waiting) @ (#awake) @ =  (multi?) @ 0= or ;
: (waits?) ( n why -- flag )  over (why) @ =  swap (in-turn?) and ;

: (any-released?) ( -- flag )
  false  (#tasks) 0 do  i (for-semaphore) (waits?) if  i (what) @ c@ 0= or  then  loop ;
: (count-waits) ( why -- u )  0  (#tasks) 0 do  over i swap (waits?) -  loop  nip ;

\ Whether none but waits of this kind can end.
: (only-hope?) ( why -- flag )
  (all-wait?) 0= if  drop false exit  then
  (any-released?) (interruptible?) or 0=
  over (for-time) <> if  (for-time) (count-waits) 0= and  then
  swap (for-key) <> if  (for-key) (count-waits) 0= and  then ;

: (begin-wait) ( what why -- )  (exclusive)  (me) (why) !  (me) (what) !  1 (#waiting) +! ;
: (end-wait) ( -- )  0 (me) (why) !  -1 (#waiting) +!  (shared) ;
: (take-turns) ( -- )  (shared) pause (exclusive)  (deadlocked) @ if  (give-up)  then ;

: (contend) ( semaphore -- )
  dup (for-semaphore) (begin-wait)
  begin  dup (free?) 0= while
    (for-semaphore) (only-hope?) if  (give-up)  then  (take-turns)
  repeat  (me) 255 xor swap c!  (end-wait) ; noinline

: (acquire) ( semaphore -- 0 )
  (exclusive)  dup (free?) if  (me) 255 xor swap c!  (shared)  else  (contend)  then  0 ; noinline
: acquire ( semaphore -- )  (acquire) (stay) ; inline
: release ( semaphore -- )  dup (free?) if  0 swap c!  else  drop  then ;

: (patient-key) ( -- char )  (key) ;
' (patient-key) is key
:target (patient-key) ( -- char )
  0 (for-key) (begin-wait)
  begin  (key?) 0= while  (for-key) (only-hope?) 0= while  (take-turns)  repeat then
  (key) (end-wait) ;

[defined] (doze) [if]
  : (earliest) ( deadline -- deadline' )
    (#tasks) 0 do  i (for-time) (waits?) if  i (what) @ 2dup - 0> if  swap  then drop  then  loop ;

  :target (wait-until) ( deadline -- )
    dup (for-time) (begin-wait)
    begin  dup (reached?) 0= while
      (for-time) (only-hope?) if  dup (earliest) (doze)  then  (take-turns)
    repeat  drop (end-wait) ;
[then]

\ Starting and stopping.

: (anyone-asleep?) ( -- flag )  false  (#tasks) 0 do  i (asleep) (is?) or  loop ;

\ Takes an awake task out of the ring. If it is this one, it goes on only once it is woken.
: (retire) ( n state -- )
  over (me) = if  multi (exclusive)  then
  over (state) !  -1 (#awake) +!
  dup (me) <> if  dup (why) @ if  -1 (#waiting) +!  then  (unlink) (shared) exit  then
  (#awake) @ 0= if  (anyone-asleep?) if  (give-up)  then  bye  then
  (unlink) (leave-ring) ;

: (sleep) ( n -- 0 )  (exclusive)  dup (awake) (is?) if  (asleep) (retire)  else  drop (shared)  then  0 ; noinline
: sleep ( n -- )  (sleep) (stay) ; inline

: wake ( n -- )
  (exclusive)
  dup (asleep) (is?) if  dup (why) @ if  1 (#waiting) +!  then  (activate)  else  drop  then
  (shared) ;

: stop ( n -- )
  (exclusive)  dup (awake) (is?) if  (unused) (retire) exit  then
  dup (asleep) (is?) if  (unused) swap (state) !  else  drop  then  (shared) ;

8 constant (#parameters)
(#tasks) (#parameters) * cells buffer: (all-parameters)
(per-task) (parameter-count)
: (parameter) ( index n -- addr )  (#parameters) * + cells (all-parameters) + ;

: (unused-task) ( -- n | -1 )  (#tasks) 0 do  i (unused) (is?) if  i unloop exit  then  loop  -1 ;

: run ( x1 .. xu u xt -- n true | false )
  over (#parameters) u> abort" `run` passes at most 8 cells to a task"
  (exclusive)  (unused-task)
  dup 0< if  (shared) 2drop  0 ?do  drop  loop  false exit  then
  >r  r@ (word) !  dup r@ (parameter-count) !
  begin  dup while  1- tuck r@ (parameter) !  repeat  r@ (why) !
  r@ (clear-private)  r@ (prepare-in-ring)  r@ (activate)  (shared)  r> true ;

: (live) ( -- )
  (me) (parameter-count) @ 0 ?do  i (me) (parameter) @  loop
  (me) (word) @ execute  (me) stop ;
' (live) is (task-body)
