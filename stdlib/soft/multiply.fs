\ Multiplication for a processor without a multiplier: one step for each bit of the smaller operand.

: (smaller-last) ( u1 u2 -- larger smaller )  2dup u< if swap then ;

:target * ( n1 n2 -- n3 )
  2dup and 0< if  negate swap negate  then
  (smaller-last)  0 -rot
  begin  dup while  ( sum addend bits )
    dup 1 and if  >r tuck + swap r>  then
    1 rshift  swap 2* swap
  repeat  2drop ;

: (shift-pair) ( low high -- low' high' )  2* over 0< -  swap 2* swap ;
: (add-to-pair) ( u low high -- u low' high' )  >r  over +  2dup swap u<  r> swap - ;
: (half-cells?) ( u1 u2 -- flag )  or  1 cell-bits 2/ lshift u< ;

\ The multiplier leaves the high cell at the top as the product grows into it from below.
:target um* ( u1 u2 -- low high )
  2dup (half-cells?) if  * 0 exit  then
  (smaller-last)  0 swap
  cell-bits 0 do
    dup 0< if  (shift-pair) (add-to-pair)  else  (shift-pair)  then
  loop  rot drop ;

:target m* ( n1 n2 -- low high )
  2dup xor >r  abs swap abs um*
  r> 0< if  invert swap negate tuck 0= -  then ;
