\ Double cells, and arithmetic that passes through them.

: s>d ( n -- d )  dup 0< ; inline
: d>s ( d -- n )  drop ; inline

: d+ ( d1 d2 -- d3 )  rot + >r  tuck +  dup rot u<  r> swap - ;
: d- ( d1 d2 -- d3 )  rot swap - >r  2dup u< >r  -  r> r> + ;
: m+ ( d1 n -- d2 )  s>d d+ ;
: dnegate ( d -- -d )  invert swap negate tuck 0= - ;
: dabs ( d -- ud )  dup 0< if dnegate then ;
: d2* ( xd1 -- xd2 )  2* over 0< -  swap 2* swap ;
: d2/ ( xd1 -- xd2 )  dup [ cell-bits 1- ] literal lshift  rot 1 rshift or  swap 2/ ;

: d0= ( xd -- flag )  or 0= ; inline
: d0<> ( xd -- flag )  or 0<> ; inline
: d0< ( d -- flag )  nip 0< ; inline
: d= ( xd1 xd2 -- flag )  rot = -rot = and ;
: d<> ( xd1 xd2 -- flag )  d= 0= ;
: d< ( d1 d2 -- flag )  rot 2dup = if  2drop u<  else  > nip nip  then ;
: du< ( ud1 ud2 -- flag )  rot 2dup = if  2drop u<  else  u> nip nip  then ;
: d> ( d1 d2 -- flag )  2swap d< ;
: du> ( ud1 ud2 -- flag )  2swap du< ;
: d<= ( d1 d2 -- flag )  d> 0= ;
: d>= ( d1 d2 -- flag )  d< 0= ;
: d0> ( d -- flag )  0 0 d> ;
: dmin ( d1 d2 -- d3 )  2over 2over d> if 2swap then 2drop ;
: dmax ( d1 d2 -- d3 )  2over 2over d< if 2swap then 2drop ;

: ud/mod ( ud1 u -- remainder ud2 )  tuck u/mod >r  swap um/mod  r> ;

: (negate-if) ( n1 flag -- n2 )  0< if negate then ;

: sm/rem ( d n -- remainder quotient )
  2dup xor >r  over >r  abs >r dabs r> um/mod
  swap r> (negate-if)  swap r> (negate-if) ;

\ A negative dividend is raised by the divisor times the cell's range, which only the quotient's overflow sees.
: (fm/u) ( d u -- remainder quotient )  over 0< over and under+ um/mod ;

: fm/mod ( d n -- remainder quotient )
  dup 0< if  negate >r dnegate r> (fm/u)  swap negate swap  else  (fm/u)  then ;

: */mod ( n1 n2 n3 -- remainder quotient )  >r m* r> fm/mod ;
: */ ( n1 n2 n3 -- quotient )  */mod nip ;

: (triple*) ( ud u -- low middle high )  tuck um* 2>r  um* 0  2r> d+ ;
: (triple/) ( low middle high u -- remainder ud )  dup >r um/mod  r> swap >r  um/mod r> ;

: m*/ ( d1 n1 n2 -- d2 )
  >r  2dup xor r@ xor  r> abs 2>r
  abs >r dabs r> (triple*)  r> (triple/)
  r> 0< if  rot if  1 0 d+  then  dnegate  else  rot drop  then ;
