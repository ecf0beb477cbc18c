\ The Double-Number word set.

-1 -1 1 rshift 2constant max-d
max-d 1. d+ 2constant min-d

t{ -1 0 1. d+ -> 0 1 }t
t{ 0 1 1. d- -> -1 0 }t
t{ 5. -7 m+ -> -2. }t
t{ 0 1 dnegate -> 0 -1 }t
t{ -9. dabs -> 9. }t
t{ -1 0 d2* -> -2 1 }t
t{ -3. d2/ -> -2. }t
t{ min-d max-d d< max-d min-d du< -> true true }t
t{ 1 0 -1 0 d< -1 0 1 0 d< -> true false }t
t{ 0 1 d0= 0. d0= -1. d0< -> false true true }t
t{ 3. 3. d= 3 1 3. d= -> true false }t
t{ min-d 4. dmax min-d 4. dmin -> 4. min-d }t
t{ max-d 7 7 m*/ -> max-d }t
t{ -5. 7 11 m*/ -> -4. }t
t{ 1. 2. 3. 2rot -> 2. 3. 1. }t
t{ -100000. 9 d.r 100000. d. cr -> }t

2variable total
t{ 70000. total 2! total 2@ -> 70000. }t
1. 2value step
: double-step ( -- )  step d2* to step ;
t{ double-step step -> 2. }t
: fixed ( -- d )  [ 123456. ] 2literal ;
t{ fixed -> 123456. }t
