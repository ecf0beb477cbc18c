\ Colon definitions, and appending to them.

variable (defining)     \ the token of the open definition, or zero
variable (colon-depth)  \ the cells on the stack that are not its control structures'
variable (colon-here)
variable (way-out)      \ where `leave` goes, or zero

\ The locals word set replaces these.
: (free-locals,) ( -- ) ;
: (forget-locals) ( -- ) ;

: (compiling?) ( -- flag )  state @ ;
:target [ ( -- )  false state ! ;
:target ] ( -- )  true state ! ;

: (header) ( "name" -- )
  parse-name  dup (check-name)
  (newest) @  over (header-size) dup (room) -  dup (newest) !  (lay-name) ;
: (token!) ( xt -- )  (newest) @ ! ;

: (begin-definition) ( -- xt )
  here (colon-here) !  (mark-code)  (enter,) dup (defining) !  ] ;
: (mark-depth) ( -- )  depth (colon-depth) ! ;
: (open-cells) ( -- n )  depth (colon-depth) @ - ;
: (mismatch) ( -- )  -22 throw ;
: (end-code) ( -- )  (open-cells) if  (mismatch)  then  (free-locals,) (forget-locals) (exit,) ;
: (close) ( -- )  0 (defining) !  postpone [ ;

\ Takes back whatever an error has left unfinished.
: (abandon) ( -- )
  (defining) @ if  (colon-here) @ (dp) !  (release-code)  then
  (visible) @ (newest) !  0 (way-out) !  (forget-locals) (close) ;

:target : ( "name" -- )  (header) (begin-definition) (token!) (mark-depth) ;
:target :noname ( -- xt )  (begin-definition) (mark-depth) ;
:target ; ( -- )  (end-code) (reveal) (close) ;
:target immediate ( -- )  (immediate) (kind!) ;
:target recurse ( -- )  (defining) @ (call,) ;
:resident exit ( -- )  (free-locals,) (exit,) ; immediate compile-only

:target compile, ( xt -- )  (compile,) ;
:target literal ( x -- )  (literal,) ;
:target 2literal ( x1 x2 -- )  swap (literal,) (literal,) ;

: (undefined) ( -- )  -13 throw ;
: (expect) ( "name" -- header )  parse-name (find)  dup 0= if  (undefined)  then ;
:target ' ( "name" -- xt )  (expect) @ ;
:target ['] ( "name" -- )  ' (literal,) ;
:target [char] ( "name" -- )  char (literal,) ;

: (postpone-word) ( header -- )
  dup @  swap (immediate?) 0= if  (literal,) ['] compile,  then  compile, ;
:target postpone ( "name" -- )  (expect) (postpone-word) ;

\ Compiles the address of some room, which lies within the definition.
: (room,) ( u -- addr )  (jump>) >r  align here swap allot align  r> (resolve)  dup (literal,) ;
:target sliteral ( c-addr u -- )  dup (room,)  swap dup (literal,)  move ;

: (quoted) ( "text" -- c-addr u )  [char] " parse ;

128 constant (/text)

\ Outside a definition, the last two strings are kept if there is memory for that.
(small?) [if]
  : (keep) ( c-addr u -- c-addr u ) ;
[else]
  (/text) 2* buffer: (kept)
  variable (kept-last)
  : (keep) ( c-addr u -- c-addr' u )
    dup (/text) u> if  (too-long)  then  (kept-last) @ (/text) xor dup (kept-last) !  (kept) +  swap 2dup 2>r move 2r> ;
[then]
: (string) ( c-addr u -- c-addr' u | )  (compiling?) if  postpone sliteral  else  (keep)  then ;
: (perform) ( i*x xt -- j*x )  (compiling?) if  compile,  else  execute  then ;

:target s" ( "text" -- c-addr u | )  (quoted) (string) ;
:target ." ( "text" -- )  postpone s"  ['] type (perform) ;
