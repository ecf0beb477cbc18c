\ Programming-Tools, Search-Order and Facility's structures.

t{ 0 [if] 1 0 [if] 2 [else] 3 [then] [else] 4 [then] -> 4 }t
t{ [defined] dup [undefined] no-such-word -> true true }t
: skipping ( -- n )  ahead 1 then 2 ;
t{ skipping -> 2 }t
: my-while ( dest -- orig dest )  postpone if 1 cs-roll ; immediate
: halvings ( n -- count )  0 swap  begin  dup my-while  2/ swap 1+ swap  repeat  drop ;
t{ 12 halvings -> 4 }t
: under ( i*x n -- 0 i*x n )  n>r 0 nr> ;
t{ 7 8 2 under -> 0 7 8 2 }t
synonym plus +
t{ 1 2 plus -> 3 }t
variable shown  42 shown !
t{ shown ? 1 2 .s 2drop shown 3 dump -> }t

wordlist constant colours
get-current colours set-current  1 constant red  2 constant green  set-current
t{ s" red" find-name -> 0 }t
t{ s" RED" colours search-wordlist swap execute -> -1 1 }t
t{ colours >order green previous -> 2 }t
: lengths ( n nt -- n' true )  name>string nip + true ;
t{ 0 ' lengths colours traverse-wordlist -> 8 }t
vocabulary private
t{ also private definitions  3 constant blue  previous definitions [defined] blue -> false }t
t{ also private blue only forth -> 3 }t

begin-structure /reading  cfield: >kind  field: >value  2 cells +field >time  end-structure
t{ /reading 0 >kind 0 >value 0 >time -> 4 cells 0 cell 2 cells }t
