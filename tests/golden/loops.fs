\ Loops, byte access, a case and some arithmetic: what most generated code is made of.

create text  16 allot

: fill-text ( -- )  16 0 do  i 7 * 26 mod [char] a +  text i + c!  loop ;
: weight ( char -- n )
  case  [char] a of 5 endof  [char] e of 3 endof  [char] h of 2 endof  1 swap  endcase ;
: score ( -- n )  0  text 16 + text do  i c@ weight +  loop ;
: gcd ( a b -- n )  begin  dup while  tuck mod  repeat  drop ;

: main ( -- )  fill-text  text 16 type cr  score dup .  57 gcd . cr ;
