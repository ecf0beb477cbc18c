\ Data space. At run time it goes on where the source left off.

:target here ( -- addr )  (dp) @ ;
:target unused ( -- u )  (dictionary-end) here - ;
:target allot ( n -- )  dup 0> if  dup unused u> -8 and throw  then  (dp) +! ;
:target align ( -- )  here aligned (dp) ! ;

: , ( x -- )  here  cell allot  ! ;
: c, ( char -- )  here  1 allot  c! ;
: 2, ( x1 x2 -- )  , , ;
: mem, ( addr u -- )  here over allot  swap move ;
: string, ( c-addr u -- )  dup c,  mem, ;
: ," ( "text" -- )  [char] " parse string,  align ;

: pad ( -- c-addr )  (pad) drop ; inline
