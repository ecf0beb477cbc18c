\ Sines by CORDIC, square roots bit by bit, and a sum in two cells.
create angles  2048 , 1209 , 639 , 324 , 163 , 81 , 41 , 20 , 10 , 5 ,

: halved ( n count -- n' )  0 ?do  2/  loop ;
: turn ( x y angle step -- x' y' angle' )
  >r  dup 0< if
    r@ cells angles + @ + rot rot  2dup r@ halved +  rot r> halved rot swap -
  else
    r@ cells angles + @ - rot rot  2dup r@ halved -  rot r> halved rot +
  then  rot ;
: sine ( angle -- n )  2487 0 rot  10 0 do  i turn  loop  drop nip ;
: root ( u -- root )
  0 4096 begin  dup while  ( rest root bit )
    >r  2dup r@ + < if  2/  else  tuck r@ + - swap 2/ r@ +  then  r> 2 rshift
  repeat  drop nip ;
: bench ( seed -- u )
  255 and  0 0  12 0 do  2 pick i 300 * + sine abs  dup root um* d+  loop
  1000 um/mod + nip 32767 and ;
