\ The memory of a process that is not the main one. From the lowest address: a guard, the data stack, two guards, and
\ the workspace. A strict emulator faults when a guard is touched; on a chip, the floors show an overflow afterwards.

0 constant (workspace-floor)   1 constant (stack-floor)   2 constant (stack-ceiling)   3 constant (no-guard)

: (guard-word) ( addr kind -- x )  xor (guard-pattern) xor ;
: (guard!) ( addr kind -- )  over swap (guard-word) swap io! ;
: (guarded?) ( addr kind -- flag )  over swap (guard-word) swap io@ = ;

\ `base` is where the empty data stack points.
: (lay-guards) ( floor base -- )
  dup (stack-ceiling) (guard!)  cell+ (workspace-floor) (guard!)  (stack-floor) (guard!) ;
: (lift-guards) ( floor base -- )  dup (no-guard) (guard!)  cell+ (no-guard) (guard!)  (no-guard) (guard!) ;

: (check-guards) ( floor base -- )
  cell+ (workspace-floor) (guarded?) 0= abort" a process has used up its workspace"
  (stack-floor) (guarded?) 0= abort" a process has used up its data stack" ;
