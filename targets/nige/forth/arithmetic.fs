\ The shifts and divisions that the N.I.G.E. Machine lacks, made of its multiplier and its 32-bit divider.

: (powers,) ( -- )  32 0 do  1 i lshift ,  loop ;
create (powers)  (powers,)
: (power) ( u -- 2^u )  cells (powers) + @ ;

:target lshift ( x u -- x' )  dup 32 u< if  (power) *  else  2drop 0  then ;

:target rshift ( x u -- x' )
  dup 1- 31 u< if  32 swap - (power) um* nip  else  0= and  then ;

:target arshift ( x u -- x' )  over 0< >r  swap r@ xor  swap rshift  r> xor ;

\ How the signed divider rounds is not documented, so only the unsigned one is used.
: (negative/mod) ( n1 n2 -- remainder quotient )
  dup >r  2dup xor >r  abs swap abs swap u/mod
  r> 0< if  over if  invert  r@ abs rot - swap  else  negate  then  then
  r> 0< if  swap negate swap  then ; noinline

:target /mod ( n1 n2 -- remainder quotient )  2dup or 0< if  (negative/mod)  else  u/mod  then ;

\ Long division in two digits of 16 bits. The divisor's top bit is set, so a guess from its top half is at most 2 too high.
: (divide-digit) ( high digit divisor -- remainder quotient )
  >r  swap r@ 16 rshift u/mod  ( digit remainder guess )
  dup r@ $FFFF and * >r  -rot 16 lshift or  r>  ( guess have owed )
  begin  2dup u< while  ( the guess is too high )
    rot 1- -rot  swap r@ + tuck  r@ u< if  -  r> drop  swap exit  then
  repeat  -  r> drop  swap ;

: (leading-zeros) ( u -- n )
  dup $10000 u< if  16 lshift 16  else  0  then
  begin  over 0> while  1+ swap 2* swap  repeat  nip ;

: (long/mod) ( low high u -- remainder quotient )
  dup (leading-zeros)  dup >r  (power) tuck * >r  ( low high scale )
  tuck * >r  um* r> +  ( low' high' )
  over 16 rshift r@ (divide-digit)  16 lshift -rot
  swap $FFFF and r> (divide-digit)  rot or
  swap r> rshift swap ; noinline

:target um/mod ( low high u -- remainder quotient )  over if  (long/mod)  else  nip u/mod  then ;
