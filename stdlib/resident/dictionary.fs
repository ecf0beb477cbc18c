\ Data space grows upwards, and the headers grow down from the end of memory to meet it.
\
\ A header is a token, a byte with the name's length and the word's kind, and the name. There are no links: each
\ header is followed by the one before it. After the last come those of `(built-in-names)`, and then a zero.

\ A kind below `(single-value)` is the number of cells that the word is known to need.
$80 constant (single-value)
$A0 constant (double-value)
$C0 constant (immediate)
$E0 constant (compile-only)

create (newest)   (dictionary-end) ,  \ the last header made
create (visible)  (dictionary-end) ,  \ the last one whose word is finished
create (token)    0 , 0 ,             \ the name that was looked for last, or the message of `abort"`

: (full) ( -- )  -8 throw ;

:target unused ( -- u )  (newest) @ here - ;
:target allot ( n -- )
  here +  dup (dictionary-start) (newest) @ 1+ within 0= if  (full)  then  (dp) ! ;
:target , ( x -- )  here cell allot ! ;
:target c, ( char -- )  here 1 allot c! ;
: (room) ( u -- )  unused u> if  (full)  then ;

\ A family whose code lies apart from the data replaces these.
: (mark-code) ( -- ) ;
: (release-code) ( -- ) ;
: (release-code,) ( -- ) ;

\ A family that has one instruction for both words replaces this.
: (over=,) ( -- )  postpone over  postpone = ;

: (kind) ( header -- kind )  cell+ c@ $E0 and ;
: (immediate?) ( header -- flag )  (kind) (immediate) 1- > ;
: (name) ( header -- c-addr u )  cell+ count 31 and ;
: (settled) ( addr -- header )  dup (dictionary-end) = if  drop (built-in-names)  then ;
: (older) ( header -- header' )  (name) + aligned (settled) ;
: (latest) ( -- header )  (newest) @ (settled) ;
: (kind!) ( kind -- )  (latest) cell+  tuck c@ 31 and or  swap c! ;

: (named?) ( header -- flag )
  (name)  dup (token) @ xor if  2drop false exit  then
  begin  dup while
    1-  2dup + c@ toupper >r  dup (token) cell+ @ + c@ toupper  r> xor if  2drop false exit  then
  repeat  2drop true ;
: (search) ( header -- header' | 0 )
  begin  dup @ while  dup (named?) if  exit  then  (older)  repeat  drop 0 ;
: (find) ( c-addr u -- header | 0 )  (token) 2!  (visible) @ (settled) (search) ;

: (header-size) ( u -- size )  cell+ 1+ aligned ;
: (lay-name) ( c-addr u header -- )  cell+  2dup c!  1+ swap move ;
: (check-name) ( u -- )  1- 30 u> if  -16 throw  then ;
: (reveal) ( -- )  (newest) @ (visible) ! ;

:target find ( c-addr -- c-addr 0 | xt 1 | xt -1 )
  dup count (find)  dup if  nip dup @  swap (immediate?) 2 and 1-  then ;
:target words ( -- )
  (visible) @ (settled)  begin  dup @ while  dup (name) type space  (older)  repeat  drop ;
