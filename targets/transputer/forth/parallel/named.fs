\ Processes that have a name, and that nobody waits for. The body of a `forth-process` holds its process, or zero.

code (vanish) ( -- )  ldc [ (last-workspace) ] gajw  ldc 0 stl 1  ldlp 0 endp  end-code inline

: (forget-process) ( body -- )  dup @ (discard)  0 swap ! ;
: (named) ( -- )  (do-own-word)  (alone) drop  (me) (>parent) @ (forget-process)  (vanish) ; noinline
code (named-start) ( -- )  ldl 0  call [ ' (named) ]  end-code
code (named-start@) ( -- addr )  ldpi-of [ ' (named-start) ]  end-code inline

\ The processes that have executed `stop`, linked as those in line for the console are.
variable (stopped)

: (unstop) ( process -- stopped? )
  >r  (stopped)  begin  dup @ while
    dup @ r@ = if  r> (>next-in-line) @ swap !  true exit  then  @ (>next-in-line)
  repeat  r> 2drop false ;

: (launch) ( priority xt body -- )
  {: priority word body :}  (alone)
  body @ if  body @ (unstop) 0= abort" that process is running already"  body (forget-process)  then
  word 0 (new-process) {: process :}  process body !  body process (>parent) !
  process (>stack) @ process (first-workspace) !  (named-start@) process (first-workspace) cell- !
  process (first-workspace) priority 0<> - (run)  (together) ;

: forth-process ( "name" -- )  create 0 ,  does> ( priority xt -- )  (launch) ;

\ In tForth, a token is not the address of its code.
: run ( xt -- xt ) ;

: stop ( -- )
  (alone)  (stopped) @ (me) (>next-in-line) !  (me) (stopped) !  (me) (>suspended) (suspend)  (together) ;

: rerun ( xt -- )
  (alone) swap  >body @ dup (unstop) if  (>suspended) @ (run)  else  drop  then  (together) ;
