\ The edit distance of two strings: a table of two dimensions, filled with MIN.
14 constant size
create first-word   size allot
create second-word  size allot
create costs  size 1+ dup * cells allot

: cost ( row col -- addr )  swap size 1+ * + cells costs + ;
: invent ( seed addr -- seed' )
  size 0 do  swap 5 * 13 + 32767 and  2dup 7 rshift 3 and swap i + c!  swap  loop  drop ;
: edges ( -- )  size 1+ 0 do  i i 0 cost !  i 0 i cost !  loop ;
: differ ( row col -- 0|1 )  1- second-word + c@  swap 1- first-word + c@  <> 1 and ;
: cheapest ( row col -- n )
  2dup differ >r  over 1- over 1- cost @ r> + >r
  2dup 1- cost @ 1+ >r  swap 1- swap cost @ 1+  r> min r> min ;
: fill-in ( -- )  size 1+ 1 do  size 1+ 1 do  j i cheapest j i cost !  loop  loop ;
: bench ( seed -- u )
  first-word invent  second-word invent drop  edges fill-in
  0  size 1+ 0 do  2* size i cost @ + 32767 and  loop ;
