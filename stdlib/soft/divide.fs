\ Division for a processor without a divider: one step for each bit of the quotient.

\ Doubles the divisor for as long as it stays within the dividend. `bit` is what it was multiplied by.
: (line-up) ( dividend divisor -- dividend divisor' bit )
  over 1 rshift >r  1
  begin  r@ 2 pick u< 0= while  2* swap 2* swap  repeat  r> drop ;

:target u/mod ( u1 u2 -- remainder quotient )
  2dup 1- swap u< 0= if  drop 0 exit  then  \ too large a divisor, or zero
  (line-up)  0 >r
  begin  ( remainder divisor bit )
    >r  2dup u< 0= if  tuck - swap  r> r> over + >r >r  then
    1 rshift  r> 1 rshift
  dup 0= until  2drop r> ;

\ The dividend leaves the low cell at the top as the quotient enters it from below.
: (divide-step) ( low high u -- low' high' u )
  >r  dup 0< >r  2* over 0< -  swap 2* swap
  r> over r@ u< 0= or if  r@ -  swap 1+ swap  then  r> ;

:target um/mod ( low high u -- remainder quotient )
  over 0= if  nip u/mod exit  then
  cell-bits 0 do  (divide-step)  loop  drop swap ;

: (negate-floored) ( remainder quotient u -- remainder' quotient' )
  >r  over if  invert  r> rot - swap  else  negate  r> drop  then ;

:target /mod ( n1 n2 -- remainder quotient )
  2dup or 0< 0= if  u/mod exit  then
  dup >r  2dup xor >r  abs swap abs swap u/mod
  r> 0< if  r@ abs (negate-floored)  then
  r> 0< if  swap negate swap  then ;
