\ Defining words, tokens, locals, exceptions and the console.

: counter ( "name" -- )  create 0 ,  does> ( addr -- n )  1 over +!  @ ;
counter next-number

defer show  ' emit is show
: upper ( char -- )  32 - emit ;
: digit? {: char -- flag :}  char [char] 0 - 10 u< ;
: letter ( -- )  key  dup digit? if  next-number throw  then  show ;

: main ( -- )  letter  ['] upper is show  letter  ['] letter catch [char] 0 + emit  cr ;
