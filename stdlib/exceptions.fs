\ Aborts, and what happens when nothing catches a `throw`.

variable (abort-address)  variable (abort-length)

\ Gforth's word for a throw code of a program's own. The text is not kept.
variable (exceptions)
: exception ( c-addr u -- n )  2drop  -2048 (exceptions) @ -  1 (exceptions) +! ;

: abort ( i*x -- )  -1 throw ;
: (abort-text) ( -- c-addr u )  (abort-address) @ (abort-length) @ ;
: (abort) ( c-addr u -- )  (abort-length) !  (abort-address) !  -2 throw ;

: (uncaught) ( code -- )
  (abort-length) @ if  dup -2 = if  (abort-text) type cr  then  then
  (mark-uncaught)  false (halt)  begin again ; service

\ The code of a host-only word whose token lies in the image.
: (host-only) ( c-addr u -- )  type ."  works only at compile time" cr  -21 throw ;
