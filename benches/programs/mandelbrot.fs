\ The Mandelbrot set in fixed point: signed products, scaling, and state in variables.
32 constant one
variable c-real  variable c-imaginary  variable z-real  variable z-imaginary

: scaled* ( n1 n2 -- n3 )  * one / ;
: square ( n -- n' )  dup scaled* ;
: escaped? ( -- flag )  z-real @ square  z-imaginary @ square +  4 one * > ;
: iterate ( -- )
  z-real @ square  z-imaginary @ square -  c-real @ +
  z-real @ z-imaginary @ scaled* 2*  c-imaginary @ +  z-imaginary !  z-real ! ;
: dwell ( x y -- n )
  c-imaginary !  c-real !  0 z-real !  0 z-imaginary !
  12 0 do  iterate  escaped? if  i unloop exit  then  loop  12 ;
: bench ( seed -- u )
  3 and  0  one one negate do
    one 2/ one -2 * do  over i + j dwell  swap 3 * + 32767 and  10 +loop
  12 +loop  nip ;
