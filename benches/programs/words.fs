\ Text: changes case, counts words and searches, by address and length.
create text  64 allot
: source-text ( -- addr len )  s" the quick brown fox jumps over the lazy dog and then the cat" ;

: lower? ( char -- flag )  [char] a [char] z 1+ within ;
: upper ( char -- char' )  dup lower? if 32 - then ;
: shout ( addr len -- )  over + swap ?do  i c@ upper i c!  loop ;
: #words ( addr len -- n )
  0 true 2swap over + swap ?do
    i c@ bl = if  drop true  else  if 1+ then false  then
  loop  drop ;
: same? ( addr1 addr2 len -- flag )
  0 ?do  over i + c@  over i + c@ <> if  2drop false unloop exit  then  loop  2drop true ;
: occurrences ( addr len -- n )
  0 rot rot  2 - 0 ?do  dup i + s" THE" same? if  swap 1+ swap  then  loop  drop ;
: hash ( addr len -- u )  0 rot rot  0 ?do  count rot 31 * + 32767 and swap  loop  drop ;
: bench ( seed -- u )
  source-text >r text r@ move  text r> 2 pick 7 and -
  2dup shout  2dup #words >r  2dup occurrences >r  hash r> + r> + + 32767 and ;
