\ A factorial in decimal digits, and Collatz chains: carries, division, and loops of unknown length.
create places  40 cells allot
variable #places

: place ( index -- addr )  cells places + ;
: extend ( carry -- )  begin  dup while  10 /mod swap #places @ place !  1 #places +!  repeat  drop ;
: times ( n -- )  0  #places @ 0 do  over i place @ * +  10 /mod swap i place !  loop  nip extend ;
: factorial ( n -- )  1 0 place !  1 #places !  1+ 2 do  i times  loop ;
: digit-sum ( -- n )  0  #places @ 0 do  i place @ +  loop ;
: successor ( n -- n' )  dup 2 mod if  3 * 1+  else  2 /  then ;
: chain ( n -- steps )  0 swap  begin  dup 1 > while  successor  swap 1+ swap  repeat  drop ;
: bench ( seed -- u )  dup 3 and 18 + factorial  7 and digit-sum  swap 21 + 1 do  i chain +  loop ;
