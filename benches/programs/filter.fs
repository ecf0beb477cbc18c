\ A moving filter over a ring buffer: values, a deferred word, signed and scaled arithmetic.
8 constant #taps
create history  #taps cells allot
create weights  1 , -2 , 5 , 12 , 12 , 5 , -2 , 1 ,
0 value newest
100 value ceiling
defer shape

: clip ( n -- n' )  ceiling min  ceiling negate max ;
' clip is shape
: past ( age -- addr )  newest swap - #taps mod cells history + ;
: remember ( n -- )  newest 1+ #taps mod to newest  0 past ! ;
: smoothed ( -- n )  0  #taps 0 do  i past @  weights i cells + @ * +  loop  3 100 */ ;
: bench ( seed -- u )
  history #taps cells 0 fill  0 to newest
  0 swap  40 0 do
    5 * 13 + 32767 and  dup 255 and 128 - shape remember  swap smoothed abs + swap
  loop  drop 32767 and ;
