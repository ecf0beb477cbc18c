\ The code generator of the resident system. It lays native code, and copies short words in place of calls.

$01 constant (drop)   $02 constant (dup)   $03 constant (swap)  $04 constant (over)  $06 constant (rot)
$05 constant (nip)    $26 constant (lsr)   $2A constant (multu)
$07 constant (>r)     $08 constant (r@)    $09 constant (r>)    $0E constant (+)     $0F constant (-)
$11 constant (1+)     $16 constant (=)     $1A constant (u<)    $1C constant (0=)    $1E constant (0<)
$20 constant (zero)   $24 constant (xor)   $34 constant (#.b)   $35 constant (#.w)   $36 constant (#.l)
$37 constant (jmp)    $38 constant (jsl)   $40 constant (rts)   $80 constant (beq)   $C0 constant (bra)

\ The last instruction, if it may take the return bit, and where it ends.
variable (mergeable)
variable (merge-end)
: (barrier) ( -- )  0 (merge-end) ! ;

\ An instruction straight after `r>` may not return: that `r>` might have ended the call.
: (may-merge) ( addr -- )  dup 1- c@ (r>) <> if  (mergeable) !  here (merge-end) !  else  drop  then ;

: (16,) ( x -- )  dup 8 rshift c, c, ;
: (32,) ( x -- )  dup 16 rshift (16,) (16,) ;

: (enter,) ( -- xt )  (barrier) here ;
: (label) ( -- dest )  (barrier) here ;

: (exit,) ( -- )
  here (merge-end) @ = if  (mergeable) @ dup c@ (rts) or swap c!  else
    here 1- c@ (r>) = if  0 c,  then  (rts) c,
  then  (barrier) ;

: (call,) ( xt -- )  (jsl) 24 lshift or (32,) ;

: (literal,) ( x -- )
  here swap
  dup 0= if  drop (zero) c,  else
  dup $100 u< if  (#.b) c, c,  else
  dup $10000 u< if  (#.w) c, (16,)  else  (#.l) c, (32,)
  then then then  (may-merge) ;

\ Copying.

16 constant (longest-copy)
$3B000 constant (locals)

: (opcode) ( addr -- u )  c@ $3F and ;
: (next-instruction) ( addr -- addr' )  dup (opcode) (#.b) -  dup 3 u< if  1 swap lshift +  else  drop  then  1+ ;
: (long-literal?) ( addr -- flag )  (opcode) (#.l) = ;
: (far-jump?) ( addr -- flag )  dup c@ (#.l) =  swap 5 + c@ (jmp) = and ;

\ Whether an instruction means the same in another word's frame, the return stack aside.
: (movable?) ( addr -- flag )
  dup c@ (beq) <  over (opcode) (jmp) < and  over (opcode) $0B - 3 u< 0= and
  over (long-literal?) if  swap 1+ @ (locals) - $100 u< 0= and  else  nip  then ;

\ Follows the cells that a word has put on the return stack. The count is negative if it reads below them.
: (track) ( cells addr -- cells' )
  (opcode)  dup (>r) = if  drop 1+ exit  then
  dup (r>) = if  drop 1- exit  then  (r@) = if  dup 0= +  then ;

\ The instruction that ends a word, if the word is short and straight, and keeps to its own cells.
: (last-instruction) ( xt -- addr | 0 )
  dup (longest-copy) + >r  0 swap
  begin  dup r@ u<  over (movable?) and while
    tuck (track)  dup 0< if  r> drop 2drop 0 exit  then  swap
    dup c@ (rts) and  over (far-jump?) or if  r> drop  swap 0= and exit  then
    (next-instruction)
  repeat  r> drop 2drop 0 ;

: (bytes,) ( from to -- )  swap ?do  i c@ c,  loop ;

: (copy-or-call,) ( xt -- )
  dup (last-instruction) ?dup 0= if  (call,) exit  then
  tuck (bytes,)
  dup (far-jump?) if  1+ @ recurse exit  then
  dup c@ (rts) = if  drop exit  then
  here swap  dup (opcode) c,  dup 1+ swap (next-instruction) (bytes,)  (may-merge) ;

\ Branches.

: (offset) ( dest addr -- n )  - 1- ;
: (in-reach?) ( n -- flag )  $2000 + $4000 u< ;

\ The processor also obeys a branch's first byte as an opcode, and two of those do harm.
: (sound?) ( n -- flag )  dup (in-reach?)  swap 8 rshift $3F and  dup $3B <>  swap $3D <> and and ;
: (near,) ( n kind -- )  8 lshift  swap $3FFF and or (16,) ;
: (far,) ( dest -- )  (#.l) c, (32,) (jmp) c, ;

: (jump,) ( dest -- )  dup here (offset)  dup (sound?) if  nip (bra) (near,)  else  drop (far,)  then ;
: (branch,) ( dest -- )
  dup here (offset)  dup (sound?) if  nip (beq) (near,)  else  drop (0=) c,  7 (beq) (near,)  (far,)  then ;

: (jump>) ( -- orig )  here  0 (bra) (near,) ;
: (branch>) ( -- orig )  here  0 (beq) (near,) ;

: (resolve) ( orig -- )
  (label) over (offset)  dup (in-reach?) 0= if  (full)  then
  2dup 8 rshift over c@ or swap c!  swap 1+ c! ;

\ Division by a small literal multiplies by its reciprocal, unless the dividend is negative.

: (divisor) ( -- u | 0 )
  here (merge-end) @ <> if  0 exit  then
  (mergeable) @  dup c@ (#.b) = if  1+ c@  else  drop 0  then  dup 1 > and ;

: (reciprocal) ( u -- multiplier shifts )
  0 begin  2dup 2 swap lshift > while  1+  repeat  >r
  -1  1 r@ lshift 1-  rot um/mod nip 1+  r> ;

\ Compiles code with the effect of `/mod`.
: (divide,) ( u -- )
  (over) c, (0<) c, (branch>)  ['] /mod (call,) (jump>)  swap (resolve)
  (over) c,  swap (reciprocal) swap (literal,)  (multu) c, (nip) c,  0 ?do  (lsr) c,  loop
  (dup) c, (>r) c,  (multu) c, (drop) c, (-) c, (r>) c,  (resolve) ;

: (compile,) ( xt -- )
  (divisor) if
    dup ['] /mod = if  drop (divisor) (divide,) exit  then
    dup ['] / = if  drop (divisor) (divide,) (nip) c, exit  then
    dup ['] mod = if  drop (divisor) (divide,) (drop) c, exit  then
  then  (copy-or-call,) ;

\ The return stack and loops. The index lies on top of the limit.

: (>r,) ( -- )  (>r) c, ;
: (r>,) ( -- )  (r>) c, ;
: (r@,) ( -- )  (r@) c, ;
: (i,) ( -- )  (r@,) ;
: (j,) ( -- )  (r>,) (r>,) (r@,)  (rot) c, (rot) c,  (>r,) (>r,) ;
: (unloop,) ( -- )  (r>,) (r>,)  (drop) c, (drop) c, ;
: (do,) ( -- )  (swap) c,  (>r,) (>r,) ;
: (loop,) ( dest -- )  (r>,) (1+) c,  (r@,) (over) c, (>r,)  (=) c, (branch,) ;

\ The loop ends if the new index less the limit is below a step upwards, or not below a step downwards.
: (+loop,) ( dest -- )
  (dup) c, (r>,) (+) c,  (dup) c, (r@,) (-) c,  (swap) c, (>r,)
  (over) c, (u<) c,  (swap) c, (0<) c, (xor) c,  (branch,) ;

\ A created word is a literal that returns, with room for a far jump after it.

11 constant (created-bytes)
: (>body) ( xt -- addr )  1+ @ ;

: (create,) ( -- xt )
  (enter,)  (#.l) (rts) or c,  dup (created-bytes) + aligned (32,)  0 (far,)  align ;

: (does!) ( action xt -- )  (#.l) over c!  6 + ! ;

\ Running and unwinding. The compiler never uses the last of a call's locals, so it can mark frames.

(locals) 9 cells + constant (frame-mark)
variable (based)

: (execute) ( i*x xt -- j*x )  execute ;

code (guarded) ( xt -- n )  1 [ (frame-mark) ] store.l  jsr  zero,rts  end-code

code (escape) ( n -- )
more:
  [ (frame-mark) ] fetch.l 1 = beq deeper
  rts
deeper:
  r> drop bra more
end-code

\ The pointers can only be reset all together, which would lose the data stack. So the first restart marks its frame
\ as the bottom, and the others unwind to it.
code (restart) ( xt -- )
  [ (based) ] fetch.l beq first
more:
  [ (frame-mark) ] fetch.l 2 = beq deeper
  jsr
deeper:
  r> drop bra more
first:
  2 dup [ (based) ] store.l  [ (frame-mark) ] store.l  jsr
end-code

200 constant (max-depth)

\ The pointer wraps, so a very deep stack is one that has underflowed.
code (empty-stack) ( i*x -- j*x )
more:
  psp@ beq done
  psp@ 228 u< beq raise
  drop bra more
raise:
  zero bra more
done:
  rts
end-code
