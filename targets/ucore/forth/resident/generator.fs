\ The resident system's code generator for uCore, which cannot write its own program memory.
\
\ A definition is a thread in data memory: a list of tokens of machine code, some followed by an operand. Its xt is its
\ address inverted, and so negative. The place in the running thread is kept on the return stack; a word that the
\ thread calls finds it there under its own return address.
\
\ Assembly that uses more of the stack than its comment says is run through an opaque token, which may use all of it.

code (next) ( -- )  again: r> ld [ cell ] + >r  call  again branch  end-code

code (literal) ( -- x )  r> r> ld [ cell ] + >r  swap branch  end-code
code (nest) ( -- )  r> r> ld [ cell ] + >r  >r branch  end-code
code (unnest) ( -- )  r> r> drop branch  end-code
code (jump) ( -- )  r> r> ld drop >r branch  end-code
code (branch) ( x -- )  [ ' (jump) ] 0=branch  r> r> [ cell ] + >r branch  end-code

\ A loop keeps its limit on the return stack, and its index above it.
code (to-r) ( x -- )  r> r> rot >r >r branch  end-code
code (from-r) ( -- x )  r> r> r> swap >r swap branch  end-code
code (top-r) ( -- x )  [ 2 cells ] local ld drop exit  end-code
code (outer-index) ( -- x )  [ 4 cells ] local ld drop exit  end-code
code (loop) ( -- )
  [ 2 cells ] local ld  swap 1 + swap over swap st  [ cell ] + ld drop  xor 0=  [ ' (branch) ] branch
end-code
code (advance) ( step -- done? )
  [ 2 cells ] local ld >r  over over + r> st  [ cell ] + ld drop -  ( step index-limit )
  over over + over xor  rot rot xor  and 0< exit
end-code

\ A thread that machine code executes returns into this one.
code (to-caller) ( -- )  r> drop r> drop exit  end-code
create (last-thread)  ' (to-caller) ,

code (dispatch) ( xt -- )
  dup 0< native 0=branch  [ (last-thread) ] >r  invert >r  [ ' (next) ] branch
  native: branch
end-code

: (execute) ( i*x xt -- j*x )  ['] (dispatch) (opaque) execute ;

\ The thread of a created word is this, its action, and its body.
code (created) ( -- addr )  r> r> ld [ cell ] +  swap rot >r  [ ' (dispatch) ] branch  end-code
code (no-action) ( -- )  exit  end-code

: (label) ( -- dest )  align here ;
: (enter,) ( -- xt )  (label) invert ;
: (exit,) ( -- )  ['] (unnest) , ;
: (call,) ( xt -- )  dup 0< if  ['] (nest) ,  invert  then  , ;
: (compile,) ( xt -- )  (call,) ;
: (literal,) ( x -- )  ['] (literal) , , ;

: (jump,) ( dest -- )  ['] (jump) , , ;
: (branch,) ( dest -- )  ['] (branch) , , ;
: (jump>) ( -- orig )  here dup (jump,) ;
: (branch>) ( -- orig )  here dup (branch,) ;
: (resolve) ( orig -- )  here swap cell+ ! ;

: (>r,) ( -- )  ['] (to-r) , ;
: (r>,) ( -- )  ['] (from-r) , ;
: (r@,) ( -- )  ['] (top-r) , ;
: (i,) ( -- )  (r@,) ;
: (j,) ( -- )  ['] (outer-index) , ;
: (do,) ( -- )  ['] swap ,  (>r,) (>r,) ;
: (unloop,) ( -- )  (r>,) (r>,)  ['] 2drop , ;
: (loop,) ( dest -- )  ['] (loop) , , ;
: (+loop,) ( dest -- )  ['] (advance) ,  (branch,) ;

: (create,) ( -- xt )  (enter,)  ['] (created) ,  ['] (no-action) , ;
: (does!) ( action xt -- )  invert cell+ ! ;
: (>body) ( xt -- addr )  invert 2 cells + ;

\ The return stack's pointer when the innermost guard has pushed the one before it.
variable (guard)

code (guarded) ( xt -- n )
  [ (guard) ] ld drop >r  [ rsp_reg ] ld drop [ (guard) ] st drop
  [ ' (dispatch) ] call  r> [ (guard) ] st drop  0 exit
end-code

code (escape) ( n -- )
  [ (guard) ] ld drop [ cell ] -  [ rsp_reg ] st drop  r> drop  r> [ (guard) ] st drop exit
end-code

code (forget-calls) ( xt -- )
  [ rsp_reg ] ld drop  [ 1 rs_addr_width lshift cell - ] or  [ rsp_reg ] st drop  [ ' (dispatch) ] branch
end-code
: (restart) ( i*x xt -- )  ['] (forget-calls) (opaque) execute ;

code (forget-data) ( -- )  [ dsp_reg ] ld drop  [ -1 ds_addr_width lshift ] and  [ dsp_reg ] st drop exit  end-code
: (empty-stack) ( i*x -- )  ['] (forget-data) (opaque) execute ;

\ The pointer wraps, so an underflow shows as a great depth.
3 ds_addr_width 2 - lshift constant (max-depth)
