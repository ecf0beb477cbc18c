\ Counts the ways to place six queens: backtracking over flag arrays.
6 constant #rows
create columns  #rows cells allot
create rising   #rows 2* cells allot
create falling  #rows 2* cells allot
variable solutions

: column ( row col -- addr )  nip cells columns + ;
: rise ( row col -- addr )  + cells rising + ;
: fall ( row col -- addr )  - #rows + cells falling + ;
: free? ( row col -- flag )  2dup column @ >r  2dup rise @ >r  fall @ r> or r> or 0= ;
: mark ( flag row col -- )  rot >r  2dup column r@ swap !  2dup rise r@ swap !  fall r> swap ! ;
: place ( row -- )
  dup #rows = if  drop 1 solutions +! exit  then
  0 begin
    2dup free? if  2dup true rot rot mark  over 1+ recurse  2dup false rot rot mark  then
  1+ dup #rows = until  2drop ;
: clear ( addr n -- )  0 do  0 over i cells + !  loop  drop ;
: bench ( seed -- u )
  columns #rows clear  rising #rows 2* clear  falling #rows 2* clear
  solutions !  0 place  solutions @ 32767 and ;
