\ Native code for the resident system.

(j1b?) [if]
  \ Code has the lower part of the memory to itself, and two instructions share a cell.
  variable (code-used)
  : (label) ( -- dest )  (code-start) (code-used) @ + ;
  : (half) ( dest -- bits )  2 and 3 lshift ;
  : (code@) ( dest -- u )  dup @  swap (half) rshift  $FFFF and ;
  : (code!) ( u dest -- )  tuck (code@) xor  over (half) lshift  over @ xor  swap ! ;
  : (code,) ( u -- )  (label) (code-end) u< 0= if (full) then  (label) (code!)  2 (code-used) +! ;
  variable (code-marked)
  : (code-used!) ( u -- )  (code-used) ! ;
  :target (mark-code) ( -- )  (code-used) @ (code-marked) ! ;
  :target (release-code) ( -- )  (code-marked) @ (code-used!) ;
  :target (release-code,) ( -- )  (code-marked) @ postpone literal  postpone (code-used!) ;
[else]
  (j1a?) [if]
    \ A fetch is a jump to the address, so one that a person types must be given the bit that says so.
    : (code@) ( dest -- u )  $2000 or @ ;
    :resident @ ( addr -- x )  (code@) ;
    :resident c@ ( addr -- char )  $2000 or c@ ;
    : (label) ( -- dest )  here $1FFF and ;
  [else]
    : (code@) ( dest -- u )  @ ;
    : (label) ( -- dest )  here ;
  [then]
  : (code!) ( u dest -- )  ! ;
  : (code,) ( u -- )  , ;
[then]

: (instruction) ( on-j1 on-the-others "name" -- )  (j1?) if  drop  else  nip  then  constant ;
$700C $608C (instruction) (#exit)
$6147 $6127 (instruction) (#>r)
$6B8D $6B1D (instruction) (#r>)
$6B81 $6B11 (instruction) (#r@)
$600C constant (#rdrop)
$6600 constant (#invert)
$6000 constant (#noop)
$6700 constant (#over=)

: (enter,) ( -- xt )  [ (j1b?) 0= ] [if]  align  [then]  (label) ;
: (exit,) ( -- )  (#exit) (code,) ;
: (jump,) ( dest -- )  2/ (code,) ;
: (branch,) ( dest -- )  $4000 or (jump,) ;
: (call,) ( xt -- )  2/ $4000 or (code,) ;
: (jump>) ( -- orig )  (label) 0 (jump,) ;
: (branch>) ( -- orig )  (label) 0 (branch,) ;
: (resolve) ( orig -- )  dup (code@) (label) 2/ or  swap (code!) ;

\ Copies the instructions of a word in assembly, up to its `exit`.
: (copy,) ( xt -- )  begin  dup (code@) dup (#exit) xor while  (code,) 2 +  repeat  2drop ;

: (short-literal,) ( u -- )  $8000 or (code,) ;
(j1b?) [if]
  code (shift-in) ( high low -- x )  swap 15 lshift or  exit  end-code
  : (literal,) ( x -- )
    dup 0< if  invert recurse (#invert) (code,) exit  then
    dup 15 rshift if  dup 15 rshift recurse  $7FFF and (short-literal,)  ['] (shift-in) (copy,) exit  then
    (short-literal,) ;
[else]
  : (literal,) ( x -- )  dup 0< if  invert (short-literal,) (#invert) (code,)  else  (short-literal,)  then ;
[then]

\ A short word is copied, if it leaves the return stack alone. On `j1a` that is a word of one instruction.
: (returns?) ( instruction -- flag )  $E00C (#exit) or and (#exit) = ;
: (without-exit,) ( instruction -- )  (#exit) (#noop) xor xor (code,) ;
(j1a?) [if]
  : (compile,) ( xt -- )
    dup (code@) dup (returns?) if  nip (without-exit,) exit  then
    dup 0< if  over 2 + (code@) (#exit) = if  nip (code,) exit  then  then
    drop (call,) ;
[else]
  : (plain?) ( instruction -- flag )
    dup $8000 and  swap dup $E00C and $6000 =  swap $F00 and $B00 <> and  or ;
  : (short?) ( xt -- flag )
    dup 6 + swap  begin  2dup <> over (code@) (plain?) and while  2 +  repeat  nip (code@) (returns?) ;
  : (past-jump) ( xt -- xt' )  dup (code@) dup $2000 u< if  nip 2*  else  drop  then ;
  : (compile,) ( xt -- )
    (past-jump)  dup (short?) 0= if  (call,) exit  then
    begin  dup (code@) dup (returns?) 0= while  (code,) 2 +  repeat  nip
    dup (#exit) = if  drop  else  (without-exit,)  then ;
[then]

\ A loop keeps its limit on the return stack, and its index on top. Each ending leaves zero to go round again.
code (do-code) ( -- )  swap >r >r  exit  end-code
code (loop-code) ( -- )  r> 1 + r@ swap n=t,t->r,d-1,r+1  exit  end-code
code (+loop-code) ( -- )  r> 2dup+ swap invert r@ + swap >r  swap nu<t,t->n swap 0 < xor  exit  end-code
code (j-code) ( -- )  r> r> r@ swap >r swap >r  exit  end-code

: (>r,) ( -- )  (#>r) (code,) ;
: (r>,) ( -- )  (#r>) (code,) ;
: (r@,) ( -- )  (#r@) (code,) ;
: (i,) ( -- )  (r@,) ;
: (j,) ( -- )  ['] (j-code) (copy,) ;
: (do,) ( -- )  ['] (do-code) (copy,) ;
: (loop,) ( dest -- )  ['] (loop-code) (copy,) (branch,) ;
: (+loop,) ( dest -- )  ['] (+loop-code) (copy,) (branch,) ;
:target (over=,) ( -- )  (#over=) (code,) ;
: (unloop,) ( -- )  (#rdrop) dup (code,) (code,) ;

\ A created word is a literal and an `exit`, which `does>` turns into a jump.
: (create,) ( -- xt )
  align (label)  here
  [ (j1b?) ] [if]  dup $7FFF u> if  (full)  then  [else]  4 +  [then]  (short-literal,) (exit,) ;
: (does!) ( action xt -- )  swap 2/  swap 2 + (code!) ;
: (>body) ( xt -- addr )  (code@) $7FFF and ;

: (execute) ( i*x xt -- j*x )  execute ;

: (empty-stack) ( i*x -- )  begin  depth while  drop  repeat ;

\ The interpreter needs the other cells.
(stack-cells) 7 - constant (max-depth)

\ `pick` would need more of the return stack than there is, so the cells wait in memory while they are shown.
(stack-cells) cells buffer: (shown-cells)
: (cells-left?) ( addr -- addr' flag )  cell-  dup (shown-cells) u>= ;
:target .s ( -- )
  (shown-cells)  begin  depth 1- while  tuck ! cell+  repeat
  ." <" dup (shown-cells) - cell/ (signed) type ." > "
  dup begin  (cells-left?) while  dup @ .  repeat  drop
  begin  (cells-left?) while  dup @ swap  repeat  drop ;

\ Nothing counts the cells on the return stack, so a guard moves them all to memory, and an escape brings them back.
(return-cells) 1- cells constant (/guard)
(/guard) 6 * constant (/guards)
(/guards) buffer: (guards)
create (guard)  (guards) ,

code (escape) ( n -- )
  [ (guard) ] call fetch  dup [ (/guard) negate ] +  [ (guard) ] t,n->[t],d-1 drop  dup [ (/guard) negate ] + swap
  restore: [ cell negate ] + dup call fetch >r  2dup= 0branch restore
  drop drop exit
end-code

code (save-and-execute) ( xt -- n )
  [ (guard) ] call fetch  dup [ (/guard) ] +  dup [ (guard) ] t,n->[t],d-1 drop  swap
  save: r> swap t,n->[t],d-1 [ cell ] +  2dup= 0branch save
  drop drop  call execute  0 jump [ ' (escape) ]
end-code

: (guarded) ( i*x xt -- j*x 0 | k*x n )
  (guard) @ (guards) (/guards) + = if  drop -53 exit  then  ['] (save-and-execute) (opaque) execute ;

\ The old calls stay on the return stack until they fall off its end.
: (restart) ( xt -- )  [ (exceptions?) ] [if]  (guards) (guard) !  [then]  execute ;
