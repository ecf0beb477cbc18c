\ On `nige`: three tasks that never pause, and that the hardware switches between every 25 instructions.

require tasks.fs

variable total
variable lock
variable finished

: bump ( addr -- )  1 swap +! ;
: worker ( -- )
  1000 0 do  lock acquire  total bump  lock release  loop
  lock acquire  finished bump  lock release ;

: main ( -- )
  3 0 do  0 ['] worker run 0= abort" no task is free"  drop  loop
  25 preemptive
  begin  finished @ 3 = until
  ." total " total @ . cr ;
