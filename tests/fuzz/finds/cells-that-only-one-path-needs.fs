\ t800: words were passed cells that only their other paths need, from a stack that was empty
variable veil volatile  : hide  veil ! veil @ ;
: reorder  if  swap  then ;
: outer  reorder ;
: maybe-negate  veil @ if  negate  then ;
: main
  ['] noop hide execute  0 hide outer
  ['] maybe-negate hide 0 veil ! execute  5 ;
