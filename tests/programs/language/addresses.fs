\ Pointers that lie at or beyond the edges of their data, and stored tokens and string addresses.
here  1 , 2 , 3 ,  here  constant last  constant first

create letters  char x c, char y c, char z c,  align
letters 1- constant one-based

: hello ( -- )  ." hello " ;
variable original  ' hello original !
variable copied  original copied 1 cells move

: label ( -- c-addr u )  s" label" ;
create tail  label drop 2 + ,

: main ( -- )
  first @ .  first last over - erase  last 1 cells - @ .
  7 letters c!  one-based 1+ c@ .
  copied @ execute  tail @ 3 type  cr ;
