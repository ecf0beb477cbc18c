\ Shifts by a count that varies, made of shifts by one bit.

:target lshift ( x u -- x' )  begin  dup while  1- swap 2* swap  repeat  drop ;
:target arshift ( x u -- x' )  begin  dup while  1- swap 2/ swap  repeat  drop ;
:target rshift ( x u -- x' )  dup if  swap 1 rshift swap 1- arshift  else  drop  then ;
