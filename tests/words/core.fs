\ Core and its extensions, for any cell width.

-1 1 rshift constant max-n
max-n invert constant min-n

testing the stack
t{ 1 2 3 rot -> 2 3 1 }t
t{ 1 2 3 4 2swap -> 3 4 1 2 }t
t{ 1 2 3 4 2over -> 1 2 3 4 1 2 }t
t{ 0 ?dup 5 ?dup -> 0 5 5 }t
t{ 7 8 9 2 pick -> 7 8 9 7 }t
t{ 7 8 9 2 roll -> 8 9 7 }t
t{ 7 8 depth -> 7 8 2 }t
: parked ( a b -- a b a b )  2>r 2r@ 2r> ;
t{ 1 2 parked -> 1 2 1 2 }t

testing arithmetic at the edges
t{ max-n 1+ -> min-n }t
t{ min-n abs -> min-n }t
t{ min-n 1 < 0 min-n < min-n max-n < -> true false true }t
t{ -1 1 u< 1 -1 u< -> false true }t
t{ -7 2 /mod 7 -2 /mod -> 1 -4 -1 -4 }t
t{ -7 s>d 2 sm/rem -> -1 -3 }t
t{ -7 s>d -2 fm/mod -> -1 3 }t
t{ max-n max-n max-n */ -> max-n }t
t{ -5 3 2 */mod -> 1 -8 }t
t{ -1 -1 um* -> 1 -2 }t
t{ 1 -2 -1 um/mod -> 0 -1 }t
t{ min-n -1 m* -> min-n 0 }t
t{ -3 2/ -3 2* -> -2 -6 }t
t{ 1 cell-bits 1- lshift 1 cell-bits lshift -> min-n 0 }t
t{ min-n cell-bits 1- rshift -> 1 }t
t{ min-n max-n min min-n max-n max -> min-n max-n }t
t{ 5 5 9 within 9 5 9 within -1 5 2 within -> true false true }t

testing loops and branches
: counted ( limit first step -- count )  >r 0 -rot r> -rot ?do  swap 1+ swap  dup +loop  drop ;
t{ 10 0 3 counted -> 4 }t
t{ 0 9 -3 counted -> 4 }t
t{ 4 4 1 counted -> 0 }t
t{ min-n 2 + max-n 1- 1 counted -> 4 }t
: first-over ( n -- i j )  5 0 do  5 0 do  dup i j * < if  drop i j unloop unloop exit  then  loop  loop  0 ;
t{ 5 first-over -> 3 2 }t
: stops ( -- n )  0  100 0 do  i 7 = if leave then  1+  loop ;
t{ stops -> 7 }t
: two-ways ( n -- n' )  begin  dup 0> while  dup 5 <> while  1-  repeat  100 +  else  200 +  then ;
t{ 8 two-ways 3 two-ways -> 105 200 }t
: named ( n -- char )  case  1 of 'a' endof  2 of 'b' endof  '?' swap  endcase ;
t{ 1 named 2 named 3 named -> 'a' 'b' '?' }t
: factorial ( n -- n! )  dup 1 > if  dup 1- recurse *  then ;
t{ 6 factorial -> 720 }t

testing data space
create pair  3 , 4 ,
t{ pair 2@ -> 4 3 }t
t{ 5 6 pair 2! pair @ 2 pair +! pair @ -> 6 8 }t
t{ here 9 , here swap - -> cell }t
t{ here 300 c, c@ align -> 44 }t
8 buffer: text
t{ text 8 '.' fill  s" abc" text 1+ swap move  text 5 s" .abc." compare -> 0 }t
t{ text 1+ text 2 + 3 move  text 5 s" .aabc" compare -> 0 }t
t{ text 2 + text 3 move  text 3 s" abc" compare -> 0 }t
t{ text 2 erase text c@ text 2 + c@ -> 0 'c' }t

testing defining words and tokens
: counter ( "name" -- )  create 0 ,  does> 1 over +! @ ;
counter visits
t{ visits visits -> 1 2 }t
t{ ' visits >body @ -> 2 }t
5 value level
: raise ( -- )  level 1+ to level ;
t{ raise level -> 6 }t
defer action
: aim ( xt -- )  is action ;
t{ ' negate aim 3 action -> -3 }t
t{ ' 1+ ' action defer! 3 action ' action defer@ -> 4 ' 1+ }t
t{ 2 :noname 3 * ; execute -> 6 }t
: twice, ( xt -- )  dup compile, compile, ;
: quadruple ( n -- n' )  [ ' 2* twice, ] ;
t{ 3 quadruple -> 12 }t
t{ here marker undo  variable gone  undo here = [defined] gone -> true false }t

testing text
t{ s" 2 3 +" evaluate -> 5 }t
t{ parse-name   word  s" word" compare -> 0 }t
t{ bl word dup find nip -> -1 }t
t{ s\" a\tb\x41\"" drop 1+ count swap 1+ count swap c@ -> 9 'A' '"' }t
: money ( n -- c-addr u )  dup abs 0 <# # # '.' hold #s rot sign #> ;
t{ -1205 money s" -12.05" compare -> 0 }t
t{ 0. s" 12x" >number nip -> 12. 1 }t
t{ hex 0. s" fF" >number decimal 2drop -> 255. }t
t{ $10 #10 %10 0x10 'a' $-1 -> 16 10 2 16 97 -1 }t
t{ -5 . 5 3 u.r cr -> }t
t{ s" max-n" environment? -> max-n true }t
t{ s" no-such-query" environment? -> false }t
