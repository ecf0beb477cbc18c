\ Pre-emption by the millisecond interrupt.

4 constant (tick-line)

:noname ( on? -- )  (tick-line) swap if  enable-interrupt  else  disable-interrupt  then ; is (ticking)

\ Interrupts are blocked for all tasks at once, so the handler lets them in again before it switches.
code (unblock) ( -- )  rti  end-code

: (on-tick) ( -- )  (busy) @ 0= if  (tick-due?) (posted) @ or if  (enter) (unblock) (leave)  then  then ; preemptive-code
' (on-tick) (tick-line) interrupt-handler

: interrupt-handler ( xt line -- )
  dup (tick-line) = abort" realtime.fs uses line 4 for its tick"  interrupt-handler ;

:target (emit) ( char -- )
  (busy) @ >r
  begin  true (busy) !  (emit?) 0= while  r@ (busy) !  repeat  (serial-send) io!
  r> dup (busy) !  0= (started) @ and if  (tick-due?) if  (preempt)  then  then ;
