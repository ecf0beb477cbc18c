\ Heapsort, written with locals: indices that double, and words with several exits.
36 constant #slots
create slots  #slots cells allot

: slot ( index -- addr )  cells slots + ;
: less? ( index1 index2 -- flag )  swap slot @ swap slot @ < ;
: trade {: a b -- :}  a slot @  b slot @  a slot !  b slot ! ;
: sift {: root size | child -- :}
  begin
    root 2* 1+ to child  child size < while
    child 1+ size < if  child child 1+ less? if  child 1+ to child  then  then
    root child less? 0= if exit then
    root child trade  child to root
  repeat ;
: sort ( -- )
  0 #slots 2/ 1- do  i #slots sift  -1 +loop
  1 #slots 1- do  0 i trade  0 i sift  -1 +loop ;
: bench ( seed -- u )
  #slots 0 do  5 * 13 + 32767 and  dup i slot !  loop  drop  sort
  0  #slots 0 do  2* i slot @ xor 32767 and  loop ;
