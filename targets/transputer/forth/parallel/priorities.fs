\ The two priorities, and time.

0 constant hi-prio ( -- priority )
1 constant lo-prio ( -- priority )

: getpriority ( -- priority )  (priority) ;

\ A process can only start another of the higher priority. So it starts that one in its own workspace, after it has
\ moved to this, where it ends. `endp` ends a process if the count in slot 1 is not 1.
2 cells buffer: (last-workspace)

code (raise) ( -- )
  ldpi-of raised stl -1  ldc [ (last-workspace) ] gajw  runp  ldc 0 stl 1  ldlp 0 endp
  raised:  ret
end-code

code (lower) ( -- )  ldlp 0 adc 1  runp stopp  end-code inline
code (yield) ( -- )  ldlp 0 ldpri or  runp stopp  end-code inline

: setpriority ( priority -- old-priority )
  getpriority swap  if  dup hi-prio = if  (lower)  then  else  dup lo-prio = if  (raise)  then  then ;

\ Nothing comes between the instructions of a high-priority process until it waits.
: (alone) ( -- priority )  hi-prio setpriority ;
: (together) ( priority -- )  setpriority drop ;

\ Leaves the running process at an address, for another to start again.
code (suspend) ( addr -- )  ldlp 0 ldpri or  rev stnl 0  stopp  end-code inline

: pause ( -- )  (yield) ;

\ A tick is 1 microsecond at high priority, and 64 at low.
: (tick-shift) ( -- u )  getpriority 6 * ;
: >ticks ( ms -- ticks )  1000 um*  1 (tick-shift) lshift  um/mod  swap 0<> - ;
: >ms ( ticks -- ms )  1 (tick-shift) lshift um*  1000 um/mod nip ;
: ?ms ( -- ms )  (ticks) >ms ;

\ No deadline may be half the clock's range away.
1000000 constant (longest-wait)
: (sleep) ( ms -- )  >ticks (ticks) + 1+ (doze) ;
:target ms ( u -- )
  begin  dup (longest-wait) u> while  (longest-wait) dup (sleep) -  repeat  ?dup if  (sleep)  then ;
