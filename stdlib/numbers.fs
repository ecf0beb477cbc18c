\ Numbers to text and back.

\ This, `(held)` and `(hold-area)` are words, so that each task can be given its own.
: base ( -- a-addr )  (base) ; inline

: decimal ( -- )  10 base ! ;
: hex ( -- )  16 base ! ;

cell-bits 2* 48 + constant (/hold)
(/hold) buffer: (one-hold-area) (scratch)
variable (one-held) (scratch)
: (hold-area) ( -- c-addr )  (one-hold-area) ; inline
: (held) ( -- a-addr )  (one-held) ; inline  \ the offset of the first character so far

: <# ( -- )  (/hold) (held) ! ;
: hold ( char -- )  (held) @ 1-  dup (/hold) u>= -17 and throw  dup (held) !  (hold-area) + c! ;
: holds ( c-addr u -- )  begin  dup while  1- 2dup + c@ hold  repeat  2drop ;
: sign ( n -- )  0< if  '-' hold  then ;
: (hold-digit) ( u -- )  dup 9 u> if  7 +  then  '0' + hold ;
: # ( ud1 -- ud2 )  base @ ud/mod  rot (hold-digit) ;
: #s ( ud -- 0 0 )  begin  # 2dup d0= until ;
: (held-text) ( -- c-addr u )  (hold-area) (/hold) (held) @ /string ;
: #> ( xd -- c-addr u )  2drop (held-text) ;

\ Single cells do without the double division.
: (digits) ( u -- )  <#  begin  base @ u/mod  swap (hold-digit)  dup 0= until  drop ;
: (unsigned) ( u -- c-addr u )  (shown) (digits) (held-text) ;
: (signed) ( n -- c-addr u )  (shown) dup abs (digits) sign (held-text) ;
: (double) ( d -- c-addr u )  tuck dabs <# #s rot sign #> ;
: (right) ( c-addr u width -- )  over - spaces type ;

: . ( n -- )  (signed) type space ;
: u. ( u -- )  (unsigned) type space ;
: d. ( d -- )  (double) type space ;
: ud. ( ud -- )  <# #s #> type space ;
: .r ( n width -- )  >r (signed) r> (right) ;
: u.r ( u width -- )  >r (unsigned) r> (right) ;
: d.r ( d width -- )  >r (double) r> (right) ;
: ud.r ( ud width -- )  >r <# #s #> r> (right) ;
: dec. ( n -- )  base @ swap  decimal .  base ! ;
: hex. ( u -- )  base @ swap  hex ." $" u.  base ! ;

: toupper ( char1 -- char2 )  dup 'a' - 26 u< 32 and - ;

\ Gives 36 or more for what is no digit in any base.
: (digit) ( char -- u )
  dup '0' - 10 u< if  '0' -  else  toupper 'A' -  dup 26 u< if  10 +  else  drop -1  then  then ;
: (append-digit) ( ud1 u -- ud2 )  swap base @ *  rot base @ um*  d+ ;

: >number ( ud1 c-addr1 u1 -- ud2 c-addr2 u2 )
  begin  dup while  over c@ (digit)  dup base @ u< while
    -rot 2>r (append-digit) 2r>  1 /string
  repeat  drop  then ;
