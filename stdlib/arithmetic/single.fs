\ The stack, logic and arithmetic on single cells.

0 constant false ( -- 0 )
-1 constant true ( -- -1 )

: noop ( -- ) ; inline
: ?dup ( x -- 0 | x x )  dup if dup then ; inline
: third ( x1 x2 x3 -- x1 x2 x3 x1 )  2 pick ; inline
: fourth ( x1 x2 x3 x4 -- x1 x2 x3 x4 x1 )  3 pick ; inline

: 1+ ( n -- n+1 )  1 + ; inline
: 1- ( n -- n-1 )  1 - ; inline
: 2* ( x1 -- x2 )  1 lshift ; inline
: 2/ ( x1 -- x2 )  1 arshift ; inline
: invert ( x1 -- x2 )  -1 xor ; inline
: negate ( n -- -n )  0 swap - ; inline
: under+ ( n1 x n2 -- n3 x )  rot + swap ; inline

: > ( n1 n2 -- flag )  swap < ; inline
: <= ( n1 n2 -- flag )  swap >= ; inline
: u> ( u1 u2 -- flag )  swap u< ; inline
: u<= ( u1 u2 -- flag )  swap u>= ; inline
: 0= ( x -- flag )  0 = ; inline
: 0<> ( x -- flag )  0 <> ; inline
: 0< ( n -- flag )  0 < ; inline
: 0> ( n -- flag )  0 > ; inline
: 0<= ( n -- flag )  0 <= ; inline
: 0>= ( n -- flag )  0 >= ; inline
: within ( n low high -- flag )  over - >r - r> u< ; inline

: abs ( n -- u )  dup 0< if negate then ;
: min ( n1 n2 -- n3 )  2dup > if swap then drop ;
: max ( n1 n2 -- n3 )  2dup < if swap then drop ;
: umin ( u1 u2 -- u3 )  2dup u> if swap then drop ;
: umax ( u1 u2 -- u3 )  2dup u< if swap then drop ;
: sgn ( n -- -1|0|1 )  dup 0< swap 0> - ;

: / ( n1 n2 -- quotient )  /mod nip ; inline
: mod ( n1 n2 -- remainder )  /mod drop ; inline
: u/ ( u1 u2 -- quotient )  u/mod nip ; inline
: umod ( u1 u2 -- remainder )  u/mod drop ; inline
