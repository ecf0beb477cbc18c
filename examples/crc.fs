\ CRC-16/XMODEM, from a table that is computed while the source is compiled.
\   crossforth test examples/crc.fs -t all

$1021 constant polynomial

: shift-bit ( crc -- crc' )  dup $8000 and if  2* polynomial xor  else  2*  then  $FFFF and ;
: entry ( byte -- crc )  8 lshift  8 0 do  shift-bit  loop ;
: entries, ( -- )  256 0 do  i entry ,  loop ;
create table  entries,

: +crc ( crc byte -- crc' )  over 8 rshift xor cells table + @  swap 8 lshift xor $FFFF and ;
: crc ( c-addr u -- crc )  0 -rot bounds ?do  i c@ +crc  loop ;

t{ 1 entry -> polynomial }t
t{ s" " crc -> 0 }t
t{ s" 123456789" crc -> $31C3 }t

: main ( -- )  s" 123456789" crc hex u. cr ;
