\ Words that define words.

:target create ( "name" -- )  (header) (create,) (token!) (reveal) ;
:target set-does> ( xt -- )  (latest) @ (does!) ;
:target variable ( "name" -- )  create 0 , ;
:target constant ( x "name" -- )  (header) (enter,) (token!)  (literal,) (exit,) (reveal) ;

\ What follows becomes a definition of its own. The part before finds its token in a cell.
: (does-from) ( addr -- )  @ set-does> ;
:target does> ( -- )  cell (room,) >r  postpone (does-from)  (end-code)  (enter,) r> ! ;

\ `(built-in-bodies)` has the token and the body of each cross-compiled word that has one, and then a zero.
(built-in-bodies?) [if]
  :target >body ( xt -- addr )
    (built-in-bodies)  begin  dup @ while
      2dup @ = if  nip cell+ @ exit  then  2 cells +
    repeat  drop (>body) ;
[else]
  :target >body ( xt -- addr )  (>body) ;
[then]

: (forget) ( code-mark here header -- )  (newest) ! (reveal)  (dp) !  (code-release) ;
:target marker ( "name" -- )
  (code-mark) here (newest) @  :  >r >r (literal,) r> (literal,) r> (literal,)
  postpone (forget)  (mark-depth) postpone ; ;

\ The resident compiler asks no word how to compile it.
:target set-optimizer ( xt -- )  drop ;
