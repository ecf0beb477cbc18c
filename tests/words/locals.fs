\ Locals, and the ways out of a definition that has them.

: ordered {: a b | c -- b a c :}  b a c ;
t{ 1 2 ordered -> 2 1 0 }t
: reversed ( a b -- b a )  locals| top below |  top below ;
t{ 1 2 reversed -> 2 1 }t
: summed { n -- sum }  0 { sum }  n 0 ?do  i { k }  k +to sum  loop  sum ;
t{ 5 summed -> 10 }t
: either { flag -- n }  flag if  1 { x } x  else  2 { x } x x +  then ;
t{ true either false either -> 1 4 }t
: wide { d: pair -- d }  pair d2* to pair  pair ;
t{ 3. wide -> 6. }t

: scaler ( n "name" -- )  create ,  does> { n self }  n self @ * ;
3 scaler triple
t{ 5 triple -> 15 }t

: fibonacci { n -- n' }  n 2 < if  n exit  then  n 1- recurse  n 2 - recurse + ;
t{ 6 fibonacci -> 8 }t

: through { n xt -- n' }  n xt execute 1+ ;
t{ 5 ' exit through -> 5 }t
t{ 5 ' 2* through -> 11 }t

defer way
: deferring { n -- n' }  n way 1+ ;
t{ ' exit is way  5 deferring -> 5 }t
t{ ' 2* is way  5 deferring -> 11 }t

: fails { code -- }  code throw ;
: survives { kept -- kept code }  7 ['] fails catch nip  kept swap ;
t{ 3 survives -> 3 7 }t

: ?leave-caller ( flag -- )  if  r> drop unlocal exit  then ;
: guarded { n -- n | }  n 0< ?leave-caller  n ;
: outer { a -- a }  -1 guarded a ;
t{ 4 guarded -4 guarded 9 outer -> 4 9 }t

: local ( "name" -- )  parse-name (local) ; immediate
: own ( a b -- b )  local b  local a  [ 0 0 (local) ]  b ;
t{ 1 2 own -> 2 }t
