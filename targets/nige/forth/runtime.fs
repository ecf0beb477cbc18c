\ The N.I.G.E. Machine's console, interrupts and clock.

require arithmetic.fs

: enable-interrupt ( line -- )  1 swap lshift  (interrupt-mask) io@ or  (interrupt-mask) io! ;
: disable-interrupt ( line -- )  1 swap lshift invert  (interrupt-mask) io@ and  (interrupt-mask) io! ;

: (emit?) ( -- x )  (serial-status) io@ 2 and ;
:target (emit) ( char -- )  begin  (emit?) until  (serial-send) io! ;

\ The receive flag is only a pulse, which a busy program would miss. So line 1 puts each byte into a ring.
256 buffer: (inbox) volatile
variable (arrived) volatile
variable (taken) volatile

\ If this word is in the image, the code generator has line 1 call it. A byte that finds the ring full is dropped.
code (receive) ( -- )
  [ (serial-received) ] fetch.b  [ (arrived) ] fetch.l  swap over [ (inbox) ] + store.b
  1+ 255 and  dup [ (taken) ] fetch.l <> beq full
  [ (arrived) ] store.l,rts
full:
  drop,rts
end-code

\ Enables line 1. The chip ignores the reads of the status, but they tell an emulator that input is wanted.
code (listen) ( -- )
  [ ' (receive) ] drop
  [ (serial-status) ] fetch.l drop
  [ (interrupt-mask) ] fetch.l  dup 2 and beq disabled
  drop,rts
disabled:
  [ (serial-status) ] fetch.l drop
  2 or [ (interrupt-mask) ] store.l,rts
end-code

:target (key?) ( -- flag )  (arrived) @ (taken) @ <>  dup 0= if  (listen)  then ;

:target (key) ( -- char )
  begin  (key?)  until
  (taken) @  dup (inbox) + c@  swap 1+ 255 and (taken) ! ;

$3F000 constant (switching)

code-target (halt) ( ok? -- )
  zero [ (switching) ] store.l  zero [ (interrupt-mask) ] store.l
again:
  bra again
end-code

: (ticks) ( -- u )  (milliseconds) io@ ;
1000 constant (ticks/s)
: (doze) ( deadline -- )  begin  (ticks) over - 0< 0= until  drop ;

require clock.fs
