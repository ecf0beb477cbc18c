\ Looking at the stack and at memory, and the terminal's cursor.

: ? ( a-addr -- )  @ . ;
: .s ( -- )  ." <" depth 0 .r ." > "  depth begin  dup while  dup pick .  1-  repeat  drop ;
: clearstack ( i*x -- )  begin  depth while  drop  repeat ;

: (hex-digits) ( u digits -- )  1- for  dup i 4 * rshift 15 and  dup 9 > 7 and + '0' + emit  next  drop ;
: (visible) ( char1 -- char2 )  dup bl 127 within 0= if  drop '.'  then ;

cell-bits 3 + 4 / constant (cell-digits)
cell 1 = [if]  (cell-digits) 8  [else]  2 16  [then]  constant (row)  constant (unit-digits)

: (dump-row) ( addr u -- )
  over (shown) (cell-digits) (hex-digits) ." : "
  2dup bounds ?do  i c@ (shown) (unit-digits) (hex-digits) space  loop
  (row) over - (unit-digits) 1+ * 1+ spaces
  bounds ?do  i c@ (shown) (visible) emit  loop  cr ;
: dump ( addr u -- )  cr  begin  dup while  2dup (row) umin  tuck (dump-row) /string  repeat  2drop ;

: (coordinate) ( u -- )  1+  base @ swap  decimal 0 u.r  base ! ;
: at-xy ( column row -- )  .\" \e[" (coordinate) ." ;" (coordinate) ." H" ;
