\ The Memory-Allocation word set.

0 value a  0 value b  0 value c
: take ( u -- addr )  allocate throw ;

t{ 20 take to a  20 take to b  20 take to c -> }t
t{ a aligned a = b a - 20 >= -> true true }t
t{ 11 a ! 22 b ! 33 c ! a @ b @ c @ -> 11 22 33 }t
t{ b 60 resize swap to b b @ -> 0 22 }t
t{ b -1 resize 0= -> b false }t
t{ -1 allocate nip 0= -> false }t

\ Whatever the order, freed blocks join up again.
t{ a free b free c free -> 0 0 0 }t
t{ 150 take dup a = swap free -> true 0 }t
: churn ( -- )  200 0 do  30 take 50 take swap free throw free throw  loop ;
t{ churn 8 take -> a }t
