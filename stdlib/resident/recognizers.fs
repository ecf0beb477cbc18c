\ Recognizers. A translator is the address of its three actions; a sequence's body is a count and then its members.

8 constant (#recognizers)

: (act) ( i*x translator action -- j*x )  over 0= if  (undefined)  then  cells + @ execute ;
:target interpreting ( i*x translator -- j*x )  0 (act) ;
:target compiling ( i*x translator -- j*x )  1 (act) ;
:target postponing ( i*x translator -- j*x )  2 (act) ;
:target translate: ( interpret-xt compile-xt postpone-xt "name" -- )  create  rot , swap , , ;

\ The built-in translators get these actions on the target.
: (nothing) ( -- ) ;
: (compile-dcell) ( x1 x2 -- )  postpone 2literal ;
: (compile-string) ( c-addr u -- )  postpone sliteral ;
: (postpone-cell) ( x -- )  (literal,) ['] (literal,) compile, ;
: (postpone-dcell) ( x1 x2 -- )  postpone 2literal  ['] 2literal compile, ;
: (postpone-string) ( c-addr u -- )  postpone sliteral  ['] sliteral compile, ;
' (interpret-word)  ' (compile-word)    ' (postpone-word)    translate-name    (target-actions)
' (nothing)         ' (literal,)        ' (postpone-cell)    translate-cell    (target-actions)
' (nothing)         ' (compile-dcell)   ' (postpone-dcell)   translate-dcell   (target-actions)
' (keep)            ' (compile-string)  ' (postpone-string)  translate-string  (target-actions)

:target rec-name ( c-addr u -- nt translator | 0 )  (find) dup if  translate-name  then ;
:target rec-number ( c-addr u -- n translator | d translator | 0 )
  (number?) dup if  1 = if  translate-cell  else  translate-dcell  then  then ;
:target rec-tick ( c-addr u -- xt translator | 0 )
  [char] ` (starts?) if  (find) dup if  @ translate-cell  then  else  2drop 0  then ;

\ Only the word that was parsed last can go on to a closing quote.
:target rec-string ( c-addr u -- c-addr2 u2 translator | 0 )
  drop  dup c@ [char] " =  over source over + within and 0= if  drop 0 exit  then
  source drop - 1+ >in !  (unescape) translate-string ;

:target name>string ( nt -- c-addr u )  (name) ;
:target name>interpret ( nt -- xt )  @ ;
:target find-name ( c-addr u -- nt | 0 )  (find) ;

\ The last member is tried first.
: (try-recognizers) ( c-addr u body -- i*x translator | 0 )
  dup dup @ cells + {: text length body member :}
  begin  member body <> while
    text length member @ execute  ?dup if  exit  then  member cell - to member
  repeat  0 ;

: (sequence) ( xt -- body )
  dup ['] rec-forth = if  defer@  then  >body ;
:target get-recs ( xt -- xtu ... xt1 u )
  (sequence) dup >r  dup @ cells bounds ?do  i cell+ @  cell +loop  r> @ ;
: (members!) ( xtu ... xt1 u body -- )
  over (#recognizers) u> if  (full)  then  2dup !
  swap begin  dup while  >r  tuck r@ cells + !  r> 1-  repeat  2drop ;
:target set-recs ( xtu ... xt1 u xt -- )  (sequence) (members!) ;
:target rec-sequence: ( xtu ... xt1 u "name" -- )
  create  here (#recognizers) 1+ cells allot (members!)  ['] (try-recognizers) set-does> ;

: (recognize) ( c-addr u -- i*x translator | 0 )  2dup (token) 2!  rec-forth ;

(recognizers?) [if]
  :target (translate) ( i*x c-addr u -- j*x )
    [ (locals?) ] [if]  ['] (local@) (compile-local) if  exit  then  [then]
    (recognize)  (compiling?) if  compiling  else  interpreting  then ;
  :target postpone ( "name" -- )  parse-name (recognize) postponing ;
[then]

:target ]] ( "words [[" -- )
  begin  (next-name) s" [[" (is?) 0= while  (recognize) postponing  repeat  2drop ;
