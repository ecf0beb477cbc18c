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
: (character?) ( c-addr u -- flag )  3 =  over c@ [char] ' = and  swap 2 + c@ [char] ' = and ;

variable (radix)
: (prefix) ( c-addr u -- c-addr' u' negative? )
  base @ (radix) !
  [char] $ (starts?) if  16 (radix) !  then
  [char] # (starts?) if  10 (radix) !  then
  [char] % (starts?) if   2 (radix) !  then
  [char] - (starts?) ;

(double?) [if]
  : (swap-bases) ( -- )  base @  (radix) @ base !  (radix) ! ;
  : (digits?) ( c-addr u -- d flag )  0 0 2swap  (swap-bases) >number (swap-bases)  nip 0= ;
  : (converted?) ( c-addr u -- n 1 | d 2 | 0 )
    2dup + 1- c@ [char] . =  over 1 > and  dup >r +  (prefix) >r
    (digits?) 0= if  2r> 2drop 2drop 0 exit  then
    r> if  dnegate  then  r> if  2  else  drop 1  then ;
[else]
  \ Single cells need less of the return stack than `>number` does.
  : (converted?) ( c-addr u -- n 1 | 0 )
    (prefix) >r  bounds 0 begin  ( end c-addr n )
      (radix) @ *  over c@ (digit)  dup (radix) @ u< 0= if  r> drop 2drop 2drop 0 exit  then
      + >r  1+ 2dup = r> swap
    until  nip nip  r> if  negate  then  1 ;
[then]

: (number?) ( c-addr u -- n 1 | d 2 | 0 )  2dup (character?) if  drop 1+ c@ 1  else  (converted?)  then ;

: (translate) ( i*x c-addr u -- j*x )
  [ (locals?) ] [if]  ['] (local@) (compile-local) if  exit  then  [then]
  (find) ?dup if  (compiling?) if  (compile-word)  else  (interpret-word)  then  exit  then
  (token) 2@ (number?)  dup 0= if  (undefined)  then
  [ (double?) ] [if]  2 = if  (compiling?) if  postpone 2literal  then  exit  then  [else]  drop  [then]
  (compiling?) if  (literal,)  then ;

: (interpret) ( i*x -- j*x )  begin  parse-name dup while  (translate) (check-stack)  repeat  2drop ;

: (resume) ( position c-addr u -- )  (source!) >in ! ;
:target evaluate ( i*x c-addr u -- j*x )  source 2>r  >in @ >r  (source!) (interpret)  r> 2r> (resume) ;
:target execute-parsing ( i*x c-addr u xt -- j*x )
  source 2>r  >in @ >r  -rot (source!) execute  r> 2r> (resume) ;
