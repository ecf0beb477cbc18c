\ Taking turns in software. A target that does it in hardware has a file of this name of its own.

variable (running)
: (me) ( -- n )  (running) @ ;

(per-task) (next)
: (next@) ( n -- n' )  (next) @ ;
: (next!) ( n' n -- )  (next) ! ;
require tasks/links.fs

variable (multi?)  true (multi?) !
: single ( -- )  false (multi?) ! ;
: multi ( -- )  true (multi?) ! ;

: pause ( -- ) ;
:target pause ( -- )
  (me) dup (next@)  2dup <> (multi?) @ and if  dup (running) !  (switch)  else  2drop  then ; noinline

: (leave-ring) ( -- )  pause ;
: (prepare-in-ring) ( n -- )  (prepare) ;

\ No other task runs between these two, but at a `pause`.
: (exclusive) ( -- ) ; inline
: (shared) ( -- ) ; inline
