\ Locals, on a stack of their own in memory. Their names have headers, in a buffer, while they are compiled.

\ Where calls nest only a few deep, so do the frames.
(small?) (return-cells) 1 64 within or [if] 64 [else] 512 [then] cells constant (/locals)
(/locals) buffer: (locals)
variable (locals-used)

: (local-at) ( offset -- addr )  (locals-used) @ swap - (locals) + ;
: (>local) ( x -- )  (locals-used) @ (/locals) = if  -5 throw  then  cell (locals-used) +!  cell (local-at) ! ;
: (local@) ( offset -- x )  (local-at) @ ;
: (local!) ( x offset -- )  (local-at) ! ;
: (free-locals) ( size -- )  negate (locals-used) +! ;

\ In place of a token, a header has the size of the frame once that local was in it.
16 constant (#locals)
(#locals) 16 cell+ * constant (/local-names)
(/local-names) cell+ buffer: (local-names)
variable (frame)      \ the size of the open definition's locals
variable (first-name) \ where the newest header is, counted back from the end of the buffer
variable (last-name)  \ likewise, where those of a definition around this one begin

: (name-at) ( offset -- header )  (local-names) (/local-names) + swap - ;
: (find-local) ( c-addr u -- offset | 0 )
  (token) 2!  (first-name) @ (name-at)  begin  dup (last-name) @ (name-at) <> while
    dup (named?) if  @ (frame) @ swap - cell+ exit  then  (name) + aligned
  repeat  drop 0 ;

:target (local) ( c-addr u -- )
  dup 0= if  2drop exit  then  dup (check-name)
  dup (header-size) (first-name) @ +  dup (/local-names) > if  (full)  then  dup (first-name) !
  (name-at)  cell (frame) +!  (frame) @ over !  (lay-name)  postpone (>local) ;

: (is?) ( c-addr u c-addr2 u2 -- c-addr u flag )  2over compare 0= ;
: (local-name) ( -- c-addr u )  parse-name dup (check-name) ;
: (ends-locals?) ( c-addr u -- c-addr u flag )  s" :}" (is?) >r  s" }" (is?) r> or ;
: (skip-outputs) ( -- )  begin  (local-name) (ends-locals?) nip nip until ;

\ Leaves a zero, and then where each name begins, inverted if it comes after `|`.
: (list-locals) ( "names" -- 0 i*position )
  0 0 >r  begin
    >in @ r@ xor  (local-name)
    s" --" (is?) if  2drop (skip-outputs) true  else  (ends-locals?) dup if  nip nip  then  then
  0= while
    s" |" compare 0= if  r> 2drop  true >r  then
  repeat  r> 2drop ;

\ The last name takes the top of the stack, so it is declared first.
:target {: ( "names" -- )
  (list-locals)  >in @ >r
  begin  ?dup while  dup 0< if  0 (literal,) invert  then  >in !  parse-name (local)  repeat
  r> >in ! ;
:target { ( "names" -- )  postpone {: ;
:target locals| ( "names" -- )  begin  (local-name) s" |" (is?) 0= while  (local)  repeat  2drop ;

: (compile-local) ( c-addr u xt -- c-addr u false | true )
  >r  2dup (find-local)  ?dup if  (literal,) r> compile,  2drop true  else  r> drop false  then ;

(locals?) [if]
  :target (free-locals,) ( -- )  (frame) @ if  (frame) @ (literal,) postpone (free-locals)  then ;
  :target (forget-locals) ( -- )  0 (frame) !  (last-name) @ (first-name) ! ;
  :target (hide-locals) ( -- x )
    (frame) @ (/local-names) * cell / (last-name) @ +  0 (frame) !  (first-name) @ (last-name) ! ;
  :target (show-locals) ( x -- )  (/local-names) u/mod cells (frame) !  (last-name) ! ;
  :target to ( i*x "name" -- )
    parse-name  ['] (local!) (compile-local) if  exit  then
    (find)  dup 0= if  (undefined)  then  (assign) ;
[then]
