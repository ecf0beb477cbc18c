\ Text substitution. Each replacement is a block on the heap: a link, its name and its text, both `2@` pairs.

variable (replacements)

: (name-of) ( entry -- addr )  cell+ ; inline
: (text-of) ( entry -- addr )  3 cells + ; inline

: (replacement) ( c-addr u -- entry | 0 )
  (replacements)  begin  @ dup while  >r 2dup r@ (name-of) 2@ (same-name?) r> swap  until  then  nip nip ;

: (new-replacement) ( c-addr u -- entry )
  save-mem  5 cells allocate throw >r
  r@ (name-of) 2!  0 0 r@ (text-of) 2!  (replacements) @ r@ !  r> dup (replacements) ! ;

: replaces ( c-addr1 u1 c-addr2 u2 -- )
  2dup (replacement) ?dup if  nip nip  else  (new-replacement)  then  (text-of) >r
  save-mem  r@ 2@ drop free throw  r> 2! ;

\ Splits off what comes first: `%name%`, or plain text.
: (next-piece) ( c-addr u -- c-addr2 u2 c-addr u1 )
  2dup  over c@ '%' = if  1 /string '%' scan  dup if  1 /string  then  else  '%' scan  then
  2swap third - ;

: (named?) ( c-addr u -- flag )  dup 1 u> if  over + 1- c@ '%' =  swap c@ '%' = and  else  2drop false  then ;

\ What a piece becomes, and whether that is a substitution.
: (expand) ( c-addr1 u1 -- c-addr2 u2 0|1 )
  2dup (named?) 0= if  0 exit  then
  dup 2 = if  1- 0 exit  then
  over 1+ over 2 - (replacement) ?dup if  nip nip (text-of) 2@ 1  else  0  then ;

\ Counts all of the result's characters, but stores them only in a buffer that is not zero.
: (substitute) ( c-addr u buffer -- u2 n )
  {: buffer | length substitutions :}
  begin  dup while
    (next-piece) (expand) +to substitutions
    tuck  buffer if  buffer length + swap move  else  2drop  then  +to length
  repeat  2drop  length substitutions ;

\ The result is made on the heap first, because the buffer may overlap the source.
: substitute ( c-addr1 u1 c-addr2 u2 -- c-addr2 u3 n )
  {: buffer room :}
  2dup 0 (substitute) drop  dup room u> if  2drop drop  buffer 0 -78 exit  then
  allocate ?dup if  >r 2drop drop  buffer 0 r> exit  then  {: result :}
  result (substitute) >r  result buffer third move  result free throw  buffer swap r> ;

: unescape ( c-addr1 u1 c-addr2 -- c-addr2 u2 )
  dup 2swap bounds ?do
    i c@ '%' = if  '%' over c! 1+  then  i c@ over c! 1+
  loop  over - ;
