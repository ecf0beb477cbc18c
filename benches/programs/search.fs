\ Searches a text for patterns, and measures and compares strings that end in a zero.
150 constant #text
create text  #text 1+ allot

: compose ( seed -- )
  #text 0 do  5 * 13 + 32767 and  dup 10 rshift 3 and 97 +  text i + c!  loop  drop  0 text #text + c! ;
: length ( addr -- len )  dup begin  dup c@ while  1+  repeat  swap - ;
: match? ( addr1 addr2 len -- flag )
  begin  dup while
    >r  over c@ over c@ <> if  r> drop 2drop 0 exit  then  1+ swap 1+ swap  r> 1-
  repeat  drop 2drop -1 ;
: matches ( pattern len -- n )
  0  text length 2 pick - 1+ 0 do  text i + 3 pick 3 pick match? if 1+ then  loop  nip nip ;
: order ( addr1 addr2 -- n )
  begin  over c@ over c@ = over c@ 0<> and while  1+ swap 1+ swap  repeat  c@ swap c@ swap - ;
: least-suffix ( -- index )  0  #text 1 do  text i + over text + order 0< if  drop i  then  loop ;
: bench ( seed -- u )  compose  text 20 + 3 matches  100 *  text 60 + 2 matches +  least-suffix + ;
