\ The console. `emit`, `key` and `key?` are deferred, and cost a plain call unless the program changes them as it runs.

\ What a deferred word runs until `is` has been used on it.
:target (unset-defer) ( -- )  -21 throw ;
: (boot) ( -- ) ;
:target (shown) ( x -- x ) ; inline

defer emit ( char -- )  ' (emit) is emit
defer key ( -- char )  ' (key) is key
defer key? ( -- flag )  ' (key?) is key?

: emit? ( -- flag )  true ;
: type ( c-addr u -- )  bounds  begin  2dup <> while  count emit  repeat  2drop ;
: newline ( -- c-addr u )  s\" \n" ;
: cr ( -- )  10 emit ;
: space ( -- )  bl emit ;
: spaces ( n -- )  begin  dup 0> while  space 1-  repeat  drop ;
: page ( -- )  .\" \e[2J\e[H" ;

\ So that the line feed of a CR LF does not end the next line too.
variable (after-return)
: (line-key) ( -- char )
  key  dup 10 = (after-return) @ and if  drop key  then  dup 13 = (after-return) ! ;

: (line-end?) ( char -- flag )  dup 10 = swap 13 = or ;
: (backspace?) ( char -- flag )  dup 8 = swap 127 = or ;
: (rub-out) ( u1 -- u2 )  dup if  8 emit space 8 emit  1-  then ;

: accept ( c-addr +n1 -- +n2 )
  {: buffer room :}  0
  begin  (line-key) dup (line-end?) 0= while
    dup (backspace?) if  drop (rub-out)  else
      over room < if  dup emit  over buffer + c!  1+  else  drop  then
    then
  repeat  drop space ;

: bye ( -- )  (mark-exit) true (halt)  begin again ;
: quit ( -- )  bye ;
