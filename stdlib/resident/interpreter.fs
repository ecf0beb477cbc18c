\ The text interpreter.

: (underflow) ( -- )  -4 throw ;

\ The hardware may count modulo the size of its stack, so a little too deep is an overflow, and the rest an underflow.
: (check-stack) ( -- )
  depth (max-depth) u> if  depth (max-depth) 3 + u< -4 swap - throw  then ;

\ Says what is wrong before a word that needs more cells than there are can do harm.
: (interpret-word) ( i*x header -- j*x )
  dup @ >r  (kind)  dup (compile-only) = if  -14 throw  then
  dup (single-value) < and  5 rshift >r  depth r> < if  (underflow)  then  r> execute ;
: (compile-word) ( i*x header -- j*x )  dup @  swap (immediate?) if  execute  else  compile,  then ;

: (starts?) ( c-addr u char -- c-addr' u' flag )
  >r  over c@ r> =  over 1 > and  dup >r  negate /string  r> ;
: (prefix) ( c-addr u -- c-addr' u' )
  [char] $ (starts?) if  hex  then  [char] # (starts?) if  decimal  then  [char] % (starts?) if  2 base !  then ;
: (character?) ( c-addr u -- flag )  3 =  over c@ [char] ' = and  swap 2 + c@ [char] ' = and ;

\ Gives what could not be converted too.
: (convert) ( c-addr u -- d c-addr' u' )
  base @ >r  (prefix)  [char] - (starts?) >r  0 0 2swap >number
  r> if  2>r dnegate 2r>  then  r> base ! ;

: (number?) ( c-addr u -- n 1 | d 2 | 0 )
  2dup (character?) if  drop 1+ c@ 1 exit  then
  [ (double?) ] [if]
    2dup + 1- c@ [char] . =  over 1 > and  dup >r +
    (convert) nip if  r> drop 2drop 0 exit  then  r> if  2  else  drop 1  then
  [else]
    (convert) nip nip if  drop 0  else  1  then
  [then] ;

: (translate) ( i*x c-addr u -- j*x )
  [ (locals?) ] [if]  ['] (local@) (compile-local) if  exit  then  [then]
  (find) ?dup if  (compiling?) if  (compile-word)  else  (interpret-word)  then  exit  then
  (token) 2@ (number?)  dup 0= if  (undefined)  then
  [ (double?) ] [if]  2 = if  (compiling?) if  postpone 2literal  then  exit  then  [else]  drop  [then]
  (compiling?) if  (literal,)  then ;

: (interpret) ( i*x -- j*x )  begin  parse-name dup while  (translate) (check-stack)  repeat  2drop ;

:target evaluate ( i*x c-addr u -- j*x )
  source 2>r  >in @ >r  (source!) (interpret)  r> 2r> (source!) >in ! ;
