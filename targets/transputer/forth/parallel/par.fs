\ `par` … `endpar`: processes that are started together, and waited for together.

\ A `par` is a block. `endp` needs its first two fields to be a workspace: where to go on, and how many are left.
1 cells
  field: (>successor)
  field: (>running)
  field: (>waiter)
  field: (>children)
  field: (>outer)
constant (/par)

\ The last process to end comes here, and starts the one that waits at `endpar`.
code (all-ended) ( -- )  ldl 2  ldc [ (last-workspace) ] gajw rev  runp  ldc 0 stl 1  ldlp 0 endp  end-code
code (all-ended@) ( -- addr )  ldpi-of [ ' (all-ended) ]  end-code inline

code (end-child) ( workspace -- )  endp  end-code inline
: (child) ( i*x -- )  (do-own-word)  (me) (>parent) @ (>successor) (end-child) ; noinline
code (child-start) ( -- )  ldl 0  call [ ' (child) ]  end-code
code (start-child) ( workspace -- )  ldc [ ' (child-start) ] - started  rev startp  started:  end-code inline

\ The process that begins a `par` counts as running until it comes to `endpar`.
: (begin-par) ( -- )
  (alone) (/par) (claim) swap (together) {: block :}
  (all-ended@) block (>successor) !  1 block (>running) !  0 block (>children) !
  (me) (>par) @ block (>outer) !  block (me) (>par) ! ;

: (spawn) ( x1 .. xu xt -- )
  (me) dup (>par) @  swap (>passing) dup @  0 rot ! {: word block passed :}
  (alone)  word passed (new-process) {: child :}  1 block (>running) +!  (together)
  block child (>parent) !  block (>children) @ child (>sibling) !  child block (>children) !
  passed child (pass)  child (first-workspace) (start-child) ;

: (end-par) ( -- )
  (me) (>par) @ {: block :}  (alone)
  -1 block (>running) +!  block (>running) @ if  block (>waiter) (suspend)  then
  block (>children) @  begin  ?dup while  dup (>sibling) @  swap (discard)  repeat
  block (>outer) @ (me) (>par) !  block (give-back)  (together) ;

: :i ( x1 .. xu u -- x1 .. xu )  (me) (>passing) ! ;

\ While a definition is compiled: whether `times` has been met, and how many `par` are open.
variable (replicated)   variable (open-pars)

: (in-par) ( -- )  (open-pars) @ 0= abort" this word belongs between `par` and `endpar`" ;

: par ( -- )  1 (open-pars) +!  postpone (begin-par) ; immediate compile-only
: endpar ( -- )  (in-par)  -1 (open-pars) +!  postpone (end-par) ; immediate compile-only
: times ( limit start -- )  (in-par)  true (replicated) !  postpone ?do ; immediate compile-only

: startp ( -- )
  (in-par)  (open-pars) @ (replicated) @  0 (open-pars) !  false (replicated) !  postpone [: ; immediate compile-only
: endp ( -- )
  postpone ;]  postpone (spawn)  swap (open-pars) !  if  postpone loop  then ; immediate compile-only
