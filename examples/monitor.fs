\ A command interpreter on the serial port. Each `command:` adds itself to a list while the source is compiled.
\   crossforth run examples/monitor.fs -t j1a

variable commands

\ A command is a link, a token and a name. The token takes the rest of the line.
: command: ( xt "name" -- )  align here  commands @ ,  commands !  ,  parse-name string, ;
: >action ( command -- xt )  cell+ @ ;
: >name ( command -- c-addr u )  2 cells + count ;

: lookup ( c-addr u -- command | 0 )
  commands  begin  @ dup while  >r 2dup r@ >name str= r> swap until  then  nip nip ;

: next-word ( c-addr u -- rest-addr rest-u word-addr word-u )  bl skip  2dup bl scan  2swap third - ;

: number ( c-addr u -- rest-addr rest-u n )
  next-word  dup 0= -24 and throw  0. 2swap >number nip 0<> -24 and throw  drop ;

variable total

:noname ( c-addr u -- )  number total +!  2drop ;  command: add
:noname ( c-addr u -- )  2drop  total ? ;  command: total
:noname ( c-addr u -- )  bl skip type ;  command: echo
:noname ( c-addr u -- )  2drop  commands  begin  @ dup while  dup >name type space  repeat  drop ;  command: help

: obey ( c-addr u -- )
  next-word  dup 0= if  2drop 2drop exit  then
  2dup lookup ?dup 0= if  type ." ? try help"  2drop exit  then
  nip nip >action catch if  2drop ." that needs a number"  then ;

64 constant /line
/line buffer: line

: main ( -- )  begin  ." > "  line dup /line accept  cr obey cr  again ;
