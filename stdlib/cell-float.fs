\ Floating point in one cell, on the data stack, in the format of uCore's floating-point instructions
\ (K. Schleisiek, "uCore goes floating point", 2015).
\
\ A pair `m e` means m * 2^e. A real holds the sign, then m without the bit that normalising makes redundant, then e
\ with its top bit flipped. There are no infinities: what is too large becomes the largest real of its sign.

: (check-width) ( -- )  cell-bits 24 < abort" cell-float.fs needs cells of 24 bits or more" ;
(check-width)

[defined] exp_width [if] exp_width [else] 8 [then] constant (exponent-bits)

: 2** ( u -- 2^u )  1 swap lshift ;
: u2/ ( u -- u' )  1 rshift ;
: shift ( x n -- x' )  dup 0< if  negate rshift  else  lshift  then ;
: ashift ( x n -- x' )  dup 0< if  negate arshift  else  lshift  then ;
: m/mod ( d n -- remainder quotient )  fm/mod ;

cell-bits 1- 2**           constant (sign)
(exponent-bits) 2** 1-     constant (field)
(exponent-bits) 1- 2**     constant (bias)
(bias) negate              constant (least)
(bias) 2/                  constant (half)   \ of the last place that a real keeps of m
(sign) (field) or invert   constant (stored)
cell-bits 2 -              constant (point)  \ the bits after the point of a fixed-point number
(sign) u2/ u2/             constant (huge)   \ an exponent that is beyond any real's

\ What a core may have in hardware

: round ( low high -- n )  \ to nearest, ties to even
  swap dup 0< if  2* if 1+ else dup 1 and + then  else  drop  then ;

: *. ( n u -- n*u/2^bits )  2dup swap 0< and >r  um* r> -  round ;

: normalized? ( m -- flag )  dup 2* xor 0< ;
: normalize ( m e -- m' e' )
  over 0= if  drop (least) exit  then
  begin  over normalized?  over (least) = or  0= while  swap 2* swap 1-  repeat ;

: (pack) ( m e -- r )
  over 0=  over (least) = or if  drop (field) invert and exit  then
  dup (least) < if  drop (sign) and exit  then
  dup (bias) < 0= if  drop 0< (stored) (sign) or and  (sign) invert xor exit  then
  (bias) +  over (sign) and or  swap 2* (stored) and or ;

: float> ( r -- m e )  \ m lies half way to the next real
  dup (field) and dup if
    over (stored) and u2/  rot 0< if  (sign) (half) 1- or  else  (sign) u2/ (half) or  then  or swap
  then  (bias) - ;

: log2 ( u -- fraction )  \ u lies in [1,2), with its top bit set; each squaring gives one bit
  0 swap  cell-bits 0 do
    dup um*  dup 0< >r  r@ 0= if d2* then  round  swap 2* r> - swap
  loop  drop ;

[defined] with_float [if]  require ucore/float.fs  [then]

\ Packing and unpacking

variable overflow ( -- addr )   \ whether the last real that was made was too large
variable underflow ( -- addr )  \ or too small

: >float ( m e -- r )  \ rounds down
  normalize  dup (bias) < 0= overflow !  dup (least) < underflow !  (pack) ;

: (nearest) ( m e -- r )  normalize 1+  swap 2/ (half) 2/ +  swap >float ;

: f0= ( r -- flag )  2* 0= ;
: f0< ( r -- flag )  0< ;

: (exact) ( r -- m e )  dup f0= 0= and  float>  swap (least) and swap ;

\ The same for a real so small that its mantissa is not normalised.
: (exact-normal) ( r -- m e )  (exact)  swap 0 normalize  rot + ;

\ Arithmetic

: f+ ( r1 r2 -- r3 )
  (exact) rot (exact)  2 pick over > if 2swap then  ( m e m-of-larger e-of-larger )
  1+ dup >r  rot -  rot swap arshift  swap 2/ +  r> (nearest) ;

: f* ( r1 r2 -- r3 )  (exact) rot (exact)  rot + cell-bits + >r  m* nip  r> (nearest) ;

: f/ ( r1 r2 -- r3 )
  dup f0= if  xor 1 or (huge) >float exit  then
  (exact-normal) rot (exact)  rot - (point) - >r
  2/ 2/ 0 swap rot fm/mod nip  r> (nearest) ;

: fnegate ( r -- -r )  (exact) 1+  swap 2/ negate  swap >float ;
: fabs ( r -- |r| )  dup f0< if fnegate then ;
: f- ( r1 r2 -- r3 )  fnegate f+ ;
: f2* ( r1 -- r2 )  (exact) 1+ >float ;
: f2/ ( r1 -- r2 )  (exact) swap 2/ swap >float ;

: f< ( r1 r2 -- flag )  f- f0< ;
: f> ( r1 r2 -- flag )  swap f< ;
: f<= ( r1 r2 -- flag )  f> 0= ;
: f>= ( r1 r2 -- flag )  f< 0= ;

\ Integers

: float ( n -- r )  0 >float ;

: int.frac ( r -- fraction n )  \ rounds down; beyond the integers, gives the nearest
  (exact)  dup 0> if  drop 0< (sign) invert xor  0 swap exit  then
  2dup cell-bits + ashift  -rot negate arshift ;

: integer ( r -- n )  int.frac swap 0< - ;  \ to nearest, ties upward

: 1/f ( r1 -- r2 )  [ 1 float ] literal swap f/ ;
: fscale ( r1 n -- r2 )  dup 0< if  negate float f/  else  float f*  then ;
: kilo ( r1 -- r2 )  1000 fscale ;
: mega ( r1 -- r2 )  1000000 fscale ;
: milli ( r1 -- r2 )  -1000 fscale ;
: micro ( r1 -- r2 )  -1000000 fscale ;

\ Coefficients for `*.`: after `s scale_factor`, `scaled` gives n/s with the point after the sign.
variable (scale)
: scale_factor ( n -- )  (scale) ! ;
: scaled ( n -- n' )  0 swap d2/ (scale) @ fm/mod nip ;

\ Logarithms and powers

: (fixed) ( d -- n )  32 cell-bits - 0 ?do d2/ loop  drop ;  \ d has 30 bits after the point
: (fixed>float) ( n -- r )  (point) negate (nearest) ;

1549082005. (fixed) (fixed>float) constant log2(e) ( -- r )
 744261118. (fixed) (fixed>float) constant (ln2)
1686629713. (fixed) (fixed>float) constant fpi/2 ( -- r )

: flog2 ( r1 -- r2 )  \ the most negative real unless r1 is positive
  dup 0> 0= if  drop -1 (huge) >float exit  then
  (exact-normal) (point) + float  swap 2* log2 u2/ u2/ (fixed>float)  f+ ;

: fln ( r1 -- r2 )  flog2 (ln2) f* ;

\ The polynomials interpolate at Chebyshev nodes, and are within 2^-26 of their functions.

: exp2 ( fraction -- u )  \ fixed point
  >r  [    223531. (fixed) ] literal    r@ *.
      [   1362811. (fixed) ] literal +  r@ *.
      [  10363966. (fixed) ] literal +  r@ *.
      [  59588402. (fixed) ] literal +  r@ *.
      [ 257941996. (fixed) ] literal +  r@ *.
      [ 744261108. (fixed) ] literal +  r> *.  (point) 2** + ;

: fexp2 ( r1 -- r2 )  int.frac (huge) negate max  (point) 1- -  swap exp2 u2/  swap (nearest) ;
: +fexp2 ( r1 -- r2 )  fexp2 ;
: fexp ( r1 -- r2 )  log2(e) f* fexp2 ;

\ Sine and cosine

: sin ( fraction -- n )  \ of a quarter turn; fixed point
  dup dup um* nip >r
  [     162856. (fixed) ] literal    r@ *.
  [   -5018824. (fixed) ] literal +  r@ *.
  [   85566398. (fixed) ] literal +  r@ *.
  [ -693598305. (fixed) ] literal +  r> *.
  [ 1686629706. (fixed) ] literal +  swap *. ;

: (quarter-turns) ( r -- fraction n )  fpi/2 f/ int.frac ;
: (sine) ( fraction n -- r )
  tuck 1 and if invert then  sin  swap 2 and if negate then  (fixed>float) ;

: fsin ( r1 -- r2 )  (quarter-turns) (sine) ;
: +fsin ( r1 -- r2 )  fsin ;
: fcos ( r1 -- r2 )  (quarter-turns) 1+ (sine) ;
: degree ( r1 -- r2 )  [ 1199381129. (fixed) (point) 6 + negate (nearest) ] literal f* ;

\ IEEE 754 single precision. Its infinities and NaNs are read as numbers of 2^128 and more.

cell-bits 32 = [if]
  : >ieee ( r -- x )
    dup f0= if exit then
    dup (sign) and  swap fabs (exact-normal)  157 +
    dup 254 > if  2drop $7F800000 or exit  then
    dup 0> if  23 lshift  swap 7 rshift $7FFFFF and or or  else  2drop  then ;

  : ieee> ( x -- r )
    dup 23 rshift $FF and  dup 0= if  drop (sign) and exit  then  >r
    dup $7FFFFF and $800000 or  7 lshift  swap 0< if negate then  r> 157 - >float ;
[then]
