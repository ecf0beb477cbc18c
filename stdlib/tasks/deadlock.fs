\ Tells an emulator who waits for what, when no task can go on. It looks for the first two names among the symbols.

6 cells buffer: (stuck-facts) volatile
: (stuck-point) ( -- )  (stuck-facts) @ (stuck-facts) ! ; noinline

\ `word` is the task's xt, `object` is what it waits for, and either may be 0. `holder` is the task that has that, or -1.
\ Tasks are numbers, or if `named?` the addresses of their records. `here?` says that the task itself is calling.
: (stuck) ( task word object holder here? named? -- )
  (stuck-facts) 5 cells + !  (stuck-facts) 4 cells + !  (stuck-facts) 3 cells + !
  (stuck-facts) 2 cells + !  (stuck-facts) cell+ !  (stuck-facts) !  (stuck-point) ;

\ A word that may wait gives a cell for this to drop. So it is no tail call, and the report can name its caller.
: (stay) ( x -- )  drop ; inline

: (deadlock) ( -- )  -1 (uncaught) ;
