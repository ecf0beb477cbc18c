\ uCore: the console, division, interrupts and the clock.

\ The console is the umbilical. An access that must wait calls the pause handler and is then tried again.

$107 constant (emit-message)
:target (emit) ( char -- )  (emit-message) debug_reg io!  debug_reg io! ;

\ No register tells whether a key waits. This reads one, or gives a negative number if the read pauses.
code (try-key) ( -- x )
  [ debug_reg ]  reading: ld  drop exit
  on-pause  r@ reading xor  none 0=branch  exit
  none:  r> drop exit
end-code

variable (next-key)  \ one more than the key that `key?` has read, or zero

:target (key?) ( -- flag )
  (next-key) @ 0= if  (try-key) dup 0< if  drop  else  1+ (next-key) !  then  then  (next-key) @ 0<> ;
:target (key) ( -- char )
  (next-key) @ dup if  1-  0 (next-key) !  else  drop debug_reg io@  then ;

code-target (halt) ( ok? -- )  [ 1 s_ie lshift invert ] st-set  halted: halted branch  end-code

with_mult 0= [if]  require ucore/multiply.fs  [then]

code-target um/mod ( low high u -- remainder quotient )  udivs  [ cell-bits ] times div  udivl exit  end-code
:target u/mod ( u1 u2 -- remainder quotient )  0 swap um/mod ;

with_sdiv [if]
  code-target /mod ( n1 n2 -- remainder quotient )
    over 0< swap  sdivs  [ cell-bits ] times div  sdivl exit
  end-code
[else]
  \ A negative dividend is raised by a multiple of the divisor that only the quotient's overflow sees.
  : (floored) ( n u -- remainder quotient )  over 0< over 1- and swap um/mod ;
  :target /mod ( n1 n2 -- remainder quotient )
    dup 0< 0= if  (floored) exit  then
    dup >r negate (floored)  over if  invert swap r> + swap  else  negate r> drop  then ;
[then]

variable (lines)  \ a copy of the interrupt mask, which cannot be read

code (set-status) ( bits -- )  st-set  end-code inline
: enable-interrupt ( line -- )
  1 swap lshift  dup (lines) @ or (lines) !  int_reg io!  1 s_ie lshift (set-status) ;
: disable-interrupt ( line -- )  1 swap lshift invert  dup (lines) @ and (lines) !  int_reg io! ;

: (ticks) ( -- u )  time_reg io@ ;
ticks_per_ms 1000 * constant (ticks/s)
code (doze) ( deadline -- )  waiting: dup time? waiting 0=branch  drop exit  end-code
require clock.fs
