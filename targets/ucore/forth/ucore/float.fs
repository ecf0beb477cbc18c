\ The words of cell-float.fs that this core has in hardware.

with_float [if]
  code-target normalize ( m e -- m' e' )  normalize  end-code inline
  code-target (pack) ( m e -- r )  (>float  end-code inline
  code-target float> ( r -- m e )  float>  end-code inline
[then]

with_float with_fmult or  with_mult and [if]
  code-target *. ( n u -- n' )  *.  end-code inline
[then]

with_float with_logs or  with_mult and [if]
  code-target log2 ( u -- fraction )  0  [ cell-bits ] times log2s  swap drop exit  end-code
[then]
