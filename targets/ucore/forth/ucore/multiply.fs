\ Multiplication on a core without a multiplier, whose `um*` is one step.

code-target um* ( u1 u2 -- low high )  0  [ cell-bits ] times um*  rot drop swap exit  end-code
:target * ( n1 n2 -- n3 )  um* drop ;
:target m* ( n1 n2 -- low high )  2dup 0< and >r  2dup swap 0< and >r  um*  r> - r> - ;
