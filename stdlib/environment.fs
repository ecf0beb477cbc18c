\ `environment?`

: (asks?) ( c-addr1 u1 c-addr2 u2 -- c-addr1 u1 flag )  2over (same-name?) ;

\ Compiles the answer to the query in quotes that follows: the cells that were on the stack.
: (answers) ( x1 ... xn n "query" -- )
  ]] s" (asks?) if 2drop [[  begin  dup while  dup roll lit, 1-  repeat  drop  ]] true exit then [[ ; immediate

-1 1 rshift constant (max-n)
cell-bits 21 < [if]  $FFFF  [else]  $10FFFF  [then]  constant (max-xchar)

: environment? ( c-addr u -- false | i*x true )
  [ 255 1 ] (answers) /counted-string"
  [ (/hold) 1 ] (answers) /hold"
  [ (pad-size) 1 ] (answers) /pad"
  [ cell-bits cell / 1 ] (answers) address-unit-bits"
  [ true 1 ] (answers) floored"
  [ 255 1 ] (answers) max-char"
  [ (max-n) 1 ] (answers) max-n"
  [ -1 1 ] (answers) max-u"
  [ -1 (max-n) 2 ] (answers) max-d"
  [ -1 -1 2 ] (answers) max-ud"
  [ (stack-cells) ] [if]
    [ (stack-cells) 1 ] (answers) stack-cells"
    [ (return-cells) 1 ] (answers) return-stack-cells"
  [then]
  [ 255 1 ] (answers) #locals"
  [ 64 1 ] (answers) wordlists"
  [ s" UTF-8" 2 ] (answers) xchar-encoding"
  [ (max-xchar) 1 ] (answers) max-xchar"
  [ (max-xchar) xc-size 1 ] (answers) xchar-maxmem"
  [ true 1 ] (answers) core"
  [ true 1 ] (answers) core-ext"
  2drop false ;
