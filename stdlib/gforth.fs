\ More of Gforth's own words, which programs written for it lean on.

synonym parse-word parse-name
synonym name>int name>interpret
synonym name>comp name>compile
: id. ( nt -- )  name>string type space ;
: \\\ ( "rest of the file" -- )  begin  refill 0= until  postpone \ ; immediate
variable warnings ( -- a-addr )  \ accepted, but redefining a word never warns

: ?dup-0=-if ( x -- x | )  ]] ?dup 0= if [[ ; immediate compile-only
: ?of ( flag -- )  postpone if ; immediate compile-only
: assert( ( "a test" -- ) ; immediate compile-only
: ) ( flag -- )  ]] 0= if "an assertion fails" (abort) then [[ ; immediate compile-only

: naligned ( addr1 n -- addr2 )  tuck 1- +  swap negate and ;
synonym nalign naligned
synonym maxaligned aligned
synonym maxalign align
: th ( a-addr1 n -- a-addr2 )  cells + ; inline

: c>s ( char -- n )  $FF and  dup $80 and 2* - ;
: digit? ( char -- u true | false )  (digit)  dup base @ u< dup 0= if  nip  then ;
: s>unumber? ( c-addr u -- ud flag )  dup 0<> >r  0. 2swap >number nip 0=  r> and ;
: s>number? ( c-addr u -- d flag )
  dup if  over c@ '-' =  else  false  then
  dup >r negate /string s>unumber?  r> if  >r dnegate r>  then ;

\ Structures: a type is an alignment and a size.
: cell% ( -- align size )  cell cell ;
: char% ( -- align size )  1 1 ;
: double% ( -- align size )  cell 2 cells ;
: struct ( -- align size )  1 0 ;
: field ( align1 size1 align size "name" -- align2 size2 )  >r tuck naligned r> +field  >r max r> ;
: end-struct ( align size "name" -- )  over naligned 2constant ;
: %size ( align size -- size )  nip ;
: %alignment ( align size -- align )  drop ;
: %allot ( align size -- addr )  nip align  here swap allot ;
: %allocate ( align size -- addr ior )  nip allocate ;
: %alloc ( align size -- addr )  %allocate throw ;
