\ `set-does>`, optimizers, quotations, `]] [[` and recognizers.

: const ( n "name" -- )  create ,  ['] @ set-does> ;
4 const four
t{ four ' four execute -> 4 4 }t

: slow ( -- n )  1 ;
opt: drop 2 postpone literal ;
: compiled ( -- n )  slow ;
t{ slow compiled ' slow execute -> 1 2 1 }t

: shifted ( n "name" -- )  [: @ + ;] does-create , ;
10 shifted ten+
t{ 5 ten+ -> 15 }t

: applied { n -- n' }  n [: { n } n n * ;] execute  n + ;
t{ 3 applied -> 12 }t

: unless ( flag -- )  ]] 0=
  if [[ ; immediate
: scaled, ( n -- )  { factor } ]] factor * 1. 2drop "ab" nip + [[ ;
: mixed ( n -- n' )  dup unless 1+ then  [ 3 scaled, ] ;
t{ 0 mixed 2 mixed -> 5 8 }t

t{ "a b\n" nip `dup -> 4 ' dup }t

\ A recognizer with its own three actions: `5%` takes that share of a number.
: share ( n percent -- n' )  100 */ ;
: share, ( percent -- )  ]] literal share [[ ;
' share  ' share,  :noname ]] literal share, [[ ;  translate: translate-share
: rec-share ( c-addr u -- n translator | 0 )
  2dup + 1- c@ '%' <> if  2drop translate-none exit  then
  1- rec-number translate-cell = if  translate-share  else  translate-none  then ;
get-recognizers >r ' rec-share r> 1+ set-recognizers
: tithe ( n -- n' )  10% ;
: half, ( -- )  ]] 50% [[ ; immediate
: half ( n -- n' )  half, ;
t{ 200 25% 200 tithe 200 half -> 50 20 100 }t

require rectypes.fs
' noop  ' lit,  ' lit,  rectype: rectype-answer
: rec-answer ( c-addr u -- 42 rectype | 0 )  s" ??" str= if  42 rectype-answer  else  rectype-null  then ;
forth-recognizer get-stack ' rec-answer swap 1+ forth-recognizer set-stack
: answer, ( -- )  postpone ?? ; immediate
: answers ( -- n n )  ?? answer, ;
t{ ?? answers -> 42 42 42 }t
t{ s" dup" rec-find -> ' dup -1 rectype-xt }t
4 stack constant own  ' rec-answer 1 own set-stack
t{ s" 7" own recognize -> rectype-null }t

: early ( n -- n' )  dup 0= ?exit  1+ ;
t{ 0 early 1 early -> 0 2 }t
: down ( -- 2 1 0 )  2 for i next ;
t{ down -> 2 1 0 }t
' + alias add
t{ 1 2 add -> 3 }t

struct  char% field >tag  cell% 2 * field >pair  end-struct node%
t{ node% 0 >pair -> cell 3 cells cell }t
t{ s" -12" s>number? s" 1x" s>number? nip nip -> -12. true false }t
: positive ( n -- n )  assert( dup 0> ) ;
t{ 1 positive -1 ' positive catch nip -> 1 -2 }t
t{ $80 c>s -> -128 }t
