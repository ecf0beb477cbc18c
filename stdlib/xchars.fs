\ Extended characters, in UTF-8. A 16-bit cell holds those of the basic plane.

: (continuation?) ( char -- flag )  $C0 and $80 = ;
: (lead-size) ( char -- u )  dup $C0 u< if  drop 1  else  dup $E0 u>= swap $F0 u>= + negate 2 +  then ;
: (lead-bits) ( char u -- x )  dup 1 = if  drop  else  $7F swap rshift and  then ;
: (more-bits) ( xchar1 char -- xchar2 )  dup (continuation?) 0= -77 and throw  $3F and  swap 6 lshift or ;

: xc-size ( xchar -- u )  1  over $80 u>= -  over $800 u>= -  swap 16 rshift 0<> - ;
: x-size ( xc-addr u1 -- u2 )  dup if  drop c@ (lead-size)  else  nip  then ;

: xc@+ ( xc-addr1 -- xc-addr2 xchar )
  count  dup (lead-size) tuck (lead-bits)  swap 1 ?do  >r count r> swap (more-bits)  loop ;
: xc@ ( xc-addr -- xchar )  xc@+ nip ;

\ The byte of a character's encoding that has `after` bytes after it.
: (encoded) ( xchar after -- char )
  over xc-size {: after size :}  size 1 = ?exit
  after 6 * rshift  after 1+ size = if  $FF00 size rshift or $FF and  else  $3F and $80 or  then ;

: xc!+ ( xchar xc-addr1 -- xc-addr2 )  over xc-size 1- for  over i (encoded) over c!  1+  next  nip ;
: xc!+? ( xchar xc-addr1 u1 -- xc-addr2 u2 flag )
  third xc-size 2dup u< if  drop rot drop false  else  - >r xc!+ r> true  then ;
: xc, ( xchar -- )  here  over xc-size allot  xc!+ drop ;
: xemit ( xchar -- )  dup xc-size 1- for  dup i (encoded) emit  next  drop ;
: xhold ( xchar -- )  dup xc-size 0 do  dup i (encoded) hold  loop  drop ;

: xkey? ( -- flag )  key? ;
: xkey ( -- xchar )  key  dup (lead-size) tuck (lead-bits)  swap 1 ?do  key (more-bits)  loop ;
: ekey>xchar ( x -- xchar flag )  true ;

: xchar+ ( xc-addr1 -- xc-addr2 )  dup c@ (lead-size) + ;
: xchar- ( xc-addr1 -- xc-addr2 )  begin  1- dup c@ (continuation?) 0= until ;
: +x/string ( xc-addr1 u1 -- xc-addr2 u2 )  2dup x-size /string ;
: x\string- ( xc-addr u1 -- xc-addr u2 )
  begin  dup while  1-  2dup + c@ (continuation?) 0= until  then ;
: -trailing-garbage ( xc-addr u1 -- xc-addr u2 )
  dup 0= ?exit  2dup x\string- nip {: last :}  over last + c@ (lead-size) last +  2dup u< if  drop last  then  umin ;

: (in?) ( xchar first last -- flag )  1+ within ;
: (combining?) ( xchar -- flag )
  {: c :}  c $300 $36F (in?)  c $1AB0 $1AFF (in?) or  c $1DC0 $1DFF (in?) or  c $200B $200F (in?) or
  c $20D0 $20FF (in?) or  c $FE00 $FE0F (in?) or  c $FE20 $FE2F (in?) or ;
: (wide?) ( xchar -- flag )
  {: c :}  c $1100 $115F (in?)  c $2E80 $A4CF (in?) or  c $AC00 $D7A3 (in?) or  c $F900 $FAFF (in?) or
  c $FE30 $FE6F (in?) or  c $FF00 $FF60 (in?) or  c $FFE0 $FFE6 (in?) or
  c 8 rshift $1F3 $1F9 (in?) or  c 16 rshift 2 3 (in?) or ;

: xc-width ( xchar -- n )  dup (combining?) if  drop 0  else  1 swap (wide?) -  then ;
: x-width ( xc-addr u -- n )  0 -rot  begin  dup 0> while  over xc@ xc-width >r rot r> + -rot  +x/string  repeat  2drop ;
