\ The input stream.

(small?) [if] 112 [else] 256 [then] constant (/line)
(/line) buffer: (line)
create (source)  0 , 0 ,

:target source ( -- c-addr u )  (source) 2@ ;
: (source!) ( c-addr u -- )  (source) 2!  0 >in ! ;

\ A blank stands for any control character too.
: (delimits?) ( delimiter -- delimiter flag )
  source drop >in @ + c@  over bl = if  bl 1+ <  else  over =  then ;
: (more?) ( -- flag )  >in @ (source) @ < ;
: (advance) ( -- )  1 >in +! ;
: (skip) ( char -- char )  begin  (more?) while  (delimits?) while  (advance)  repeat then ;

:target parse ( char "text" -- c-addr u )
  >in @ >r  begin  (more?) while  (delimits?) 0= while  (advance)  repeat then  drop
  source drop r@ +  >in @ r> -  (more?) if  (advance)  then ;
:target parse-name ( "name" -- c-addr u )  bl (skip) parse ;
:target word ( char "text" -- c-addr )
  (skip) parse  dup 1+ (room)  dup here c!  here 1+ swap move  here ;

:target ( ( "text" -- )  [char] ) parse 2drop ;
:target \ ( "text" -- )  (source) @ >in ! ;
:target char ( "name" -- char )  parse-name drop c@ ;

: (too-long) ( -- )  -18 throw ;
: (read-line) ( -- )  (line) dup (/line) accept  dup (/line) = if  (too-long)  then  (source!) ;
