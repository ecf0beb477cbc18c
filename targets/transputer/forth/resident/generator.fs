\ Native code for the resident system.
\
\ A word takes the pointer of the data stack as its one argument, and gives it back in A, as cross-compiled words do.
\ In between it keeps the pointer in slot 0. Its part of the return stack lies between that and the return address.

\ Instructions

: (length) ( operand -- u )
  dup 0< if  invert 16 or  then  1 swap  begin  4 rshift dup while  swap 1+ swap  repeat  drop ;

\ Stores an instruction in just so many bytes. A negative operand begins with `nfix`.
: (instruction!) ( operand function addr u -- )
  over + 1- {: operand function first last :}
  operand 15 and function or  last c!
  operand  last first ?do  4 arshift  dup 15 and $20 or  last first + i - 1- c!  loop  drop
  operand 0< if  first c@ $4F xor first c!  then ;

: (padded,) ( operand function u -- )  here swap dup allot (instruction!) ;
: (instruction,) ( operand function -- )  over (length) (padded,) ;

: (direct) ( function "name" -- )  create ,  does> ( operand -- )  @ (instruction,) ;
$10 (direct) (ldlp,)    $30 (direct) (ldnl,)   $40 (direct) (ldc,)   $50 (direct) (ldnlp,)   $70 (direct) (ldl,)
$B0 (direct) (ajw,)     $C0 (direct) (eqc,)    $D0 (direct) (stl,)   $E0 (direct) (stnl,)    $F0 (direct) (opr,)
$00 constant (#j)       $90 constant (#call)   $A0 constant (#cj)
$02 constant (#bsub)    $04 constant (#diff)   $1B constant (#ldpi)  $20 constant (#ret)

: (relative,) ( dest function -- )
  {: dest function :}  0 0  begin  nip 1+  dest here - over -  swap  over (length) over <= until
  function swap (padded,) ;

\ The data stack

: (drop,) ( n -- )  0 (ldl,) (ldnlp,) 0 (stl,) ;
: (push,) ( -- )  -1 (drop,)  0 (ldl,) 0 (stnl,) ;
: (pop,) ( -- )  0 (ldl,) 0 (ldnl,)  1 (drop,) ;
: (literal,) ( x -- )  (ldc,) (push,) ;

\ Calls and jumps

: (label) ( -- dest )  here ;
: (enter,) ( -- xt )  here  1 (ldl,) -1 (ajw,) 0 (stl,) ;
: (exit,) ( -- )  0 (ldl,) 1 (ajw,) (#ret) (opr,) ;
: (call,) ( xt -- )  0 (ldl,) (#call) (relative,) 0 (stl,) ;
: (compile,) ( xt -- )  (call,) ;
: (jump,) ( dest -- )  (#j) (relative,) ;
: (branch,) ( dest -- )  (pop,) (#cj) (relative,) ;

4 constant (/forward)
: (forward,) ( function -- orig )  here  0 rot (/forward) (padded,) ;
: (jump>) ( -- orig )  (#j) (forward,) ;
: (branch>) ( -- orig )  (pop,) (#cj) (forward,) ;
: (resolve) ( orig -- )
  >r  here r@ - (/forward) -  dup (length) (/forward) > -22 and throw
  r@ (/forward) + 1- c@ $F0 and  r> (/forward) (instruction!) ;

\ The return stack. A loop keeps its limit there, and its index on top.

: (move-workspace,) ( n -- )  0 (ldl,) (ajw,) 0 (stl,) ;
: (slot,) ( n -- )  (ldl,) (push,) ;
: (>r,) ( -- )  (pop,) -1 (move-workspace,) 1 (stl,) ;
: (r@,) ( -- )  1 (slot,) ;
: (r>,) ( -- )  (r@,) 1 (move-workspace,) ;
: (i,) ( -- )  (r@,) ;
: (j,) ( -- )  3 (slot,) ;
: (unloop,) ( -- )  2 (move-workspace,) ;
: (do,) ( -- )  -2 (move-workspace,)  (pop,) 1 (stl,)  (pop,) 2 (stl,) ;

: (loop,) ( dest -- )
  1 (ldl,) 1 (ldc,) (#bsub) (opr,) 1 (stl,)  1 (ldl,) 2 (ldl,) (#diff) (opr,) 0 (eqc,)  (#cj) (relative,) ;

: (step) ( step index limit -- done? index' )
  {: step index limit :}  index limit - {: before :}
  before step + before xor  before step xor  and 0<  index step + ;
: (+loop,) ( dest -- )  1 (slot,) 2 (slot,) ['] (step) (call,)  (pop,) 1 (stl,)  (branch,) ;

\ A created word pushes its body and returns. `does>` puts a jump in the place of the return.

10 constant (/push-body)   8 constant (/does)   20 constant (/created)

: (create,) ( -- xt )
  align here
  1 (ldl,) -1 (ldnlp,) 1 (stl,)  (/created) 7 - (ldc,) (#ldpi) (opr,)  1 (ldl,) 0 (stnl,)  1 (ldl,)
  (#ret) (opr,)  dup (/created) + here - allot ;
: (does!) ( action xt -- )  (/push-body) +  tuck - (/does) -  (#j) rot (/does) (instruction!) ;
: (>body) ( xt -- addr )  (/created) + ;

\ Running

: (execute) ( i*x xt -- j*x )  execute ; noinline
: (execute-and-succeed) ( i*x xt -- j*x 0 )  execute 0 ; noinline

\ The workspace of the innermost guard, whose slot 0 points at the one before.
variable (guard)

code (guarded) ( i*x -- j*x )
  ajw -1  ldc [ (guard) ] ldnl 0 stl 0  ldlp 0 ldc [ (guard) ] stnl 0
  ldl 2  call [ ' (execute-and-succeed) ]
  ldl 0 ldc [ (guard) ] stnl 0  ajw 1 ret
end-code

code (escape) ( i*x -- j*x )
  ldl 1  ldc [ (guard) ] ldnl 0 gajw rev
  ldl 0 ldc [ (guard) ] stnl 0  ajw 1 ret
end-code

code (restart) ( i*x -- j*x )  ldl 1  ldc [ (main-workspace) ] gajw rev  call [ ' (execute) ]  end-code
code (empty-stack) ( i*x -- j*x )  ldc [ (main-stack) ]  ret  end-code

\ The interpreter needs the other cells.
(stack-cells) 32 - constant (max-depth)
