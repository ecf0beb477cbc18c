\ Channels. A link is known by the word of its output; that of its input lies four cells higher.

$80000000 constant (idle)
(idle) constant link0 ( -- channel )
link0 cell+ constant link1 ( -- channel )
link1 cell+ constant link2 ( -- channel )
link2 cell+ constant link3 ( -- channel )
link0 8 cells + constant event ( -- channel )

: channel ( "name" -- )  create (idle) , ;
: channels ( u "name" -- )  create  0 ?do  (idle) ,  loop  does> ( index -- channel )  swap cells + ;

: >input-channel ( channel -- channel' )  dup link0 4 cells + < if  4 cells +  then ;
: >output-channel ( channel -- channel' )  dup event < if  -17 and  then ;

code (in) ( addr channel u -- )  in  end-code inline
code (out) ( addr channel u -- )  out  end-code inline
code (in-cell) ( channel -- x )  ldlp 0 rev ldc 4 in  ldl 0  end-code inline
code (in-byte) ( channel -- char )  ldlp 0 rev ldc 1 in  ldlp 0 lb  end-code inline
code (out-cell) ( channel x -- )  outword  end-code inline
code (out-byte) ( channel char -- )  outbyte  end-code inline

: channel-@ ( channel -- x )  >input-channel (in-cell) ;
: channel-c@ ( channel -- char )  >input-channel (in-byte) ;
: channel-! ( x channel -- )  >output-channel swap (out-cell) ;
: channel-c! ( char channel -- )  >output-channel swap (out-byte) ;
: channel-send ( addr u channel -- )  over if  >output-channel swap (out)  else  drop 2drop  then ;
: channel-receive ( addr u channel -- )  over if  >input-channel swap (in)  else  drop 2drop  then ;
