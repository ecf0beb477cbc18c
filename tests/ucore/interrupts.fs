\ Counts interrupts while it does sums whose literals and carries an interrupt could spoil.

variable seed volatile  1 seed !
variable taken
: handler ( -- )  taken @ 1+ taken !  -1 taken @ u< drop ;
' handler 0 interrupt-handler

: churn ( x -- x' )  200 0 do  12345 +  dup 20000 u< if  31001 xor  then  loop ;
1 churn constant expected

: main ( -- )
  0 enable-interrupt  seed @ churn  0 disable-interrupt
  expected = if ." right " then  taken ? ;
