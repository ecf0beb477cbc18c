\ Base64 and a Fletcher checksum: bit fields, a table of characters, and sums kept below a modulus.
90 constant #plain
create plain  #plain allot
create coded  #plain 3 / 4 * allot
create alphabet  64 allot

: letters ( addr char n -- addr' )  0 do  2dup i + swap i + c!  loop  drop ;
: spell ( -- )
  alphabet 65 26 letters  26 + 97 26 letters  26 + 48 10 letters  10 +  43 over c!  47 swap 1+ c! ;
: sextet, ( to u -- to' )  63 and alphabet + c@  over c! 1+ ;
: triple ( to from -- to' )
  >r  r@ c@ 2 rshift sextet,
  r@ c@ 4 lshift  r@ 1+ c@ 4 rshift or sextet,
  r@ 1+ c@ 2 lshift  r@ 2 + c@ 6 rshift or sextet,
  r> 2 + c@ sextet, ;
: encode ( -- len )  coded  #plain 0 do  plain i + triple  3 +loop  coded - ;
: reduce ( u -- u' )  dup 254 > if  255 -  then ;
: fletcher ( addr len -- u )
  >r >r  0 0  r> r> over + swap do  swap i c@ + reduce  tuck + reduce  loop  7 lshift xor ;
: bench ( seed -- u )
  #plain 0 do  5 * 13 + 32767 and  dup 4 rshift 255 and plain i + c!  loop  drop
  spell  coded encode fletcher ;
