\ A light that runs along the five LEDs of the iCEstick.
\   crossforth build examples/blink.fs -t j1a -o nuc.hex

$04 constant leds
5 constant #leds
[undefined] delay [if]  150 constant delay  [then]

\ Reading a port is never optimised away, so it serves to pass the time: about 4 cycles a turn, at 48 MHz.
: millisecond ( -- )  12000 0 do  leds io@ drop  loop ;
: wait ( milliseconds -- )  0 ?do  millisecond  loop ;

: show ( position -- )  1 swap lshift leds io!  delay wait ;
: sweep ( -- )  #leds 1- 0 do  i show  loop  1 #leds 1- do  i show  -1 +loop ;

: main ( -- )  begin  sweep  again ;
