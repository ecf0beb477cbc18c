\ What the portable library needs of a J1.

require soft/multiply.fs
require soft/divide.fs
(j1a?) [if]  require soft/shift.fs  [then]

\ The portable `pick` and `roll` recurse, which the return stack has no room for. Here the cells wait in memory.
(data-cells) cells buffer: (lifted)
: (lift) ( xu-1 .. x0 u -- u )  dup 0 ?do  swap (lifted) i cells + !  loop ;
: (lower) ( x u -- xu-1 .. x0 x )  begin  dup while  1-  dup cells (lifted) + @  rot rot  repeat  drop ;
:target (pick) ( xu .. x0 u -- xu .. x0 xu )  (lift) over swap (lower) ; noinline
:target (roll) ( xu .. x0 u -- xu-1 .. x0 xu )  (lift) (lower) ; noinline

: (status) ( -- bits )  (console-status) io@ ;

(j1?) [if]
  : (emit?) ( -- x )  (status) 2 and 0= ;
[else]
  : (emit?) ( -- x )  (status) 1 and ;
[then]

:target (emit) ( char -- )  begin (emit?) until  (console-data) io! ;
:target (key?) ( -- flag )  (status) (arrived-bit) and 0<> ;
:target (key) ( -- char )  begin (key?) until  (console-data) io@ 255 and ;

\ The flag stays on the stack, where whoever runs a raw image can see it.
code-target (halt) ( ok? -- )  forever: jump forever  end-code

(j1b?) [if]
  \ Writing the clock's port latches the cycle counter.
  : (ticks) ( -- u )  0 $1010 io!  $1014 io@ ;
  (clock-hz) constant (ticks/s)
  code (doze) ( deadline -- )  jump doze  end-code
  require clock.fs
[then]
