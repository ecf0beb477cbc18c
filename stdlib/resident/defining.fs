\ Words that define words.

\ A word is revealed only once it has all its room.
: (create) ( "name" -- )  (header) (create,) (token!) ;
: (create-cell) ( x "name" -- )  (create) , (reveal) ;

:target create ( "name" -- )  (create) (reveal) ;
:target set-does> ( xt -- )  (latest) @ (does!) ;
:target variable ( "name" -- )  0 (create-cell) ;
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

: (forget) ( here header -- )  (newest) ! (reveal)  (dp) ! ;
:target marker ( "name" -- )
  :  (release-code,)  (colon-here) @ (literal,)  (visible) @ (literal,)  postpone (forget)  postpone ; ;

\ Nothing is optimised here.
:target set-optimizer ( xt -- )  drop ;
:target inline ( -- ) ;
:target noinline ( -- ) ;
