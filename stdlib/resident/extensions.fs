\ The compiler's share of Core Extensions and Double, and a few words of Programming Tools.

:target .( ( "text" -- )  [char] ) parse type ;
:target [compile] ( "name" -- )  ' compile, ;
:target buffer: ( u "name" -- )  dup (room)  (create) allot (reveal) ;
: (create-pair) ( x1 x2 "name" -- )  (create) , , (reveal) ;
:target 2variable ( "name" -- )  0 0 (create-pair) ;
:target 2constant ( x1 x2 "name" -- )  (create-pair)  ['] 2@ set-does> ;
:target compile-only ( -- )  (latest) (immediate?) if  (compile-only) (kind!)  then ;
:target latestxt ( -- xt )  (latest) @ ;

:target value ( x "name" -- )  (create-cell)  ['] @ set-does>  (single-value) (kind!) ;
:target 2value ( x1 x2 "name" -- )  2constant  (double-value) (kind!) ;
: (run-deferred) ( i*x addr -- j*x )  @ execute ;
:target defer ( "name" -- )  ['] (unset-defer) value  ['] (run-deferred) set-does> ;

: (body) ( header -- addr | )  @ >body  (compiling?) if  (literal,)  then ;
: (storer) ( header -- xt )
  (kind)  dup (single-value) = if  drop ['] ! exit  then
  (double-value) <> if  -32 throw  then  ['] 2! ;
: (assign) ( i*x header -- )  dup (storer) >r  (body)  r> (perform) ;
:target to ( i*x "name" -- )  (expect) (assign) ;
:target is ( xt "name" -- )  postpone to ;
:target action-of ( "name" -- xt | )  (expect)  dup (storer) drop  (body)  ['] @ (perform) ;

:target c" ( "text" -- )  (quoted)  dup 1+ (room,)  2dup c!  1+ swap move ;

: (next-char) ( -- char )  (more?) if  source drop >in @ + c@ (advance)  else  [char] "  then ;
: (hex-digit) ( -- u )  (next-char) (digit) ;
: (escaped) ( char -- char' )
  case
    [char] a of   7  endof    [char] b of   8  endof    [char] e of  27  endof    [char] f of  12  endof
    [char] l of  10  endof    [char] n of  10  endof    [char] q of  34  endof    [char] r of  13  endof
    [char] t of   9  endof    [char] v of  11  endof    [char] z of   0  endof
    [char] x of  (hex-digit) 16 * (hex-digit) +  endof
  dup endcase ;

(/text) buffer: (unescaped)
: (append) ( u char -- u' )  over (/text) = if  (too-long)  then  over (unescaped) + c!  1+ ;
: (append-escape) ( u -- u' )
  (next-char)  dup [char] m = if  drop 13 (append) 10  else  (escaped)  then  (append) ;
: (unescape) ( "text" -- c-addr u )
  0 begin  (next-char) dup [char] " <> while
    dup [char] \ = if  drop (append-escape)  else  (append)  then
  repeat  drop  (unescaped) swap ;
:target s\" ( "text" -- c-addr u | )  (unescape) (string) ;

:target .\" ( "text" -- )  postpone s\"  ['] type (perform) ;

:target source-id ( -- 0 | -1 )  source drop (line) <> ;
:target refill ( -- flag )  source-id 0=  dup if  cr (read-line)  then ;
:target save-input ( -- c-addr position 2 )  source drop >in @ 2 ;
:target restore-input ( c-addr position 2 -- failed? )
  drop  swap source drop <>  tuck if  drop  else  >in !  then ;

:target [defined] ( "name" -- flag )  parse-name (find) 0<> ;
:target [undefined] ( "name" -- flag )  postpone [defined] 0= ;

: (next-name) ( -- c-addr u )  begin  parse-name dup 0= while  2drop  refill 0= if  -39 throw  then  repeat ;
: (next-word) ( -- xt | 0 )  (next-name) (find) dup if  @  then ;
:target [then] ( -- ) ; noinline
:target [else] ( -- )
  0 begin  ( depth )
    (next-word) case
      ['] [if]   of  1+  endof
      ['] [else] of  dup 0= +  endof
      ['] [then] of  1-  endof
    endcase
  dup 0< until  drop ;
:target [if] ( flag -- )  0= if  postpone [else]  then ;

\ A quotation lies within the definition around it, which jumps over it.
: (hide-locals) ( -- x )  0 ;
: (show-locals) ( x -- )  drop ;
:target [: ( -- outer-depth locals outer-xt orig | 0 0 0 0 )
  (colon-depth) @  (hide-locals)  (compiling?) if
    (defining) @ (jump>)  (enter,) (defining) !
  else
    0 0  (begin-definition) drop
  then  (mark-depth) ;
:target ;] ( outer-depth locals outer-xt orig -- xt | )
  (end-code)  (defining) @ >r  2swap (show-locals) (colon-depth) !
  dup if  (resolve) (defining) !  r> (literal,)  else  2drop (close) r>  then ;
