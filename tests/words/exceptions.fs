\ The Exception word set.

: checked ( n -- n )  dup 0< if  -24 throw  then ;
: deep ( n -- n )  3 0 do  1 >r checked r> drop  loop ;
t{ 5 ' deep catch -> 5 0 }t
t{ -5 ' deep catch -> -5 -24 }t

: litters ( -- )  1 2 3 9 throw ;
t{ 7 ' litters catch -> 7 9 }t
: consumes ( a b -- )  2drop 8 throw ;
t{ 1 2 ' consumes catch nip nip -> 8 }t

: rethrows ( -- )  ['] litters catch 1+ throw ;
t{ ' rethrows catch -> 10 }t

: refuses ( flag -- )  abort" refused" ;
t{ 0 ' refuses catch -> 0 }t
t{ 1 ' refuses catch nip -> -2 }t
t{ ' abort catch -> -1 }t

\ What lies on the return stack cannot pass for a handler.
: disguised ( -- )  0 >r -1 >r 0 >r  4 throw  r> r> r> drop 2drop ;
t{ ' disguised catch -> 4 }t

t{ s" no-such-word" ' evaluate catch nip nip -> -13 }t
