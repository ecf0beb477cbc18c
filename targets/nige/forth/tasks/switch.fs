\ The hardware's 32 tasks.

32 constant (#tasks)

$3F004 constant (current-task)
$3F008 constant (interval)
: (next-task) ( n -- register )  cells $3F200 + ;
: (pc-override) ( n -- register )  cells $3F400 + ;
: (virtual-interrupt) ( n -- register )  cells $3F600 + ;

\ Reset leaves these registers as they were.
:target (boot) ( -- )
  0 (interval) io!  0 0 (next-task) io!  0 0 (pc-override) io!
  (#tasks) 0 do  0 i (virtual-interrupt) io!  loop
  1 (switching) io! ;

code (task-start) ( -- addr )
  #.l start rts
start:
  resetsp nop  jsl [ ' (task-entry) ]
end-code

: (prepare) ( n -- )  (task-start) swap (pc-override) io! ;

\ The code generator keeps two of these far enough apart that the hardware obeys both.
code (pause) ( -- )  pause  end-code inline

\ A new link takes two cycles to be seen.
code (settle) ( -- )  nop nop  end-code inline

: (switch) ( from to -- )  swap (next-task) io!  (settle) (pause) ;

\ Line 1 serves `key`, which waits in its own way.
: (interruptible?) ( -- flag )  (interrupt-mask) io@ %11100 and 0<> ;
