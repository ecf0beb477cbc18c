\ `ms`, for a runtime that has defined `(ticks)`, `(ticks/s)` and `(doze)`.

: (reached?) ( deadline -- flag )  (ticks) swap - 0< 0= ;

\ The libraries of tasks replace this, to let others run meanwhile.
: (wait-until) ( deadline -- )  begin  dup (reached?) 0= while  dup (doze)  repeat  drop ;

: (ms>ticks) ( u -- ticks )  (ticks/s) um* 1000 um/mod  swap 0<> - ;

\ Waits a second at a time, so that no deadline is out of the clock's range. The first tick may come at once.
: ms ( u -- )
  dup 0= if  drop exit  then
  (ticks) 1+ swap
  begin  dup 1000 u> while  1000 -  swap (ticks/s) +  dup (wait-until) swap  repeat
  (ms>ticks) + (wait-until) ;
