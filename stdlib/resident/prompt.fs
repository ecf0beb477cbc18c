\ The prompt, and the ways back to it.

variable (catch-depth)  \ one more than the depth that the innermost `catch` found, or zero

: (read-and-interpret) ( -- )
  begin  (read-line) (interpret)  (compiling?) 0= if  ."  ok"  then  cr  again ;

:target quit ( -- )
  (abandon)
  [ (exceptions?) ] [if]  0 (catch-depth) !  [then]
  [ (locals?) ] [if]  0 (locals-used) !  0 (first-name) !  0 (last-name) !  [then]
  ['] (read-and-interpret) (restart) ;

: (message) ( code "text" -- )  negate c,  [char] " parse  dup c,  here swap dup allot move ;
create (messages)
   -1 (message) aborted"
   -2 (message) "
   -3 (message) stack overflow"
   -4 (message) stack underflow"
   -8 (message) dictionary full"
  -13 (message) undefined word: "
  -14 (message) compile-only word"
  -16 (message) bad name"
  -18 (message) text too long"
  -22 (message) unbalanced control structure"
  (small?) 0= [if]
     -5 (message) too many locals"
    -21 (message) unsupported operation"
    -32 (message) not a value or a deferred word"
    -39 (message) the input ends too soon"
    -53 (message) too many nested catches"
  [then]
  0 c,

: (.error) ( code -- )
  (messages)  begin  count ?dup while
    2 pick + 0= if  count type  dup -2 = swap -13 = or if  (token) 2@ type  then  exit  then
    count +
  repeat  drop ." error " dec. ;

:target (uncaught) ( i*x code -- )  >r (empty-stack)  r> (.error) cr quit ;

\ Every `throw` and `catch` of the image becomes a call of these.
(exceptions?) [if]
  : (throw) ( i*x code -- i*x | j*x code )
    ?dup if
      (catch-depth) @ 0= if  (uncaught)  then
      >r  depth (max-depth) 2 + u> if  (empty-stack)  then  r> (catch-depth) @ 1- (unwind) (escape)
    then ;

  \ As a token, `(guarded)` is known to use the whole stack.
  : (catch) ( i*x xt -- j*x 0 | i*x code )
    (catch-depth) @ >r  depth (catch-depth) !  (locals-used) @ >r  source 2>r  >in @ >r
    ['] (guarded) (opaque) execute
    dup if  r> 2r> (resume)  else  r> drop 2r> 2drop  then
    r> (locals-used) !  r> (catch-depth) ! ;
[else]
  : (throw) ( i*x code -- i*x )  ?dup if  (uncaught)  then ;
  : (catch) ( i*x xt -- j*x 0 )  execute 0 ;
[then]

:target (abort) ( c-addr u -- )  (token) 2!  -2 throw ;
: (abort-with) ( flag c-addr u -- )  rot if  (abort)  then  2drop ;
:target abort" ( "text" -- )  postpone s"  postpone (abort-with) ;

\ What start-up calls, after the entry word if there is one.
: (resident) ( -- )  ." crossforth" cr quit ;
