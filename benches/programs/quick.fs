\ Quicksort between two addresses: recursion, pointers that move towards each other, the return stack.
40 constant #keys
create keys  #keys cells allot

: exchange ( addr1 addr2 -- )  over @ over @  swap rot !  swap ! ;
: middle ( left right -- addr )  over - 2/  1 cells negate and + ;
: partition ( left right -- left right' left' right )
  2dup middle @ >r  2dup
  begin
    swap begin  dup @ r@ < while  cell+  repeat
    swap begin  r@ over @ < while  1 cells -  repeat
    2dup > 0= if  2dup exchange  swap cell+ swap 1 cells -  then
  2dup > until  r> drop  swap rot ;
: sort ( left right -- )
  begin  2dup < while
    partition  2over - >r 2dup - r> > if  2swap  then  2swap recurse
  repeat  2drop ;
: scatter ( seed -- )  #keys 0 do  5 * 13 + 32767 and  dup 4095 and keys i cells + !  loop  drop ;
: digest ( -- u )  0  keys #keys cells + keys do  3 * i @ + 32767 and  1 cells +loop ;
: bench ( seed -- u )  scatter  keys keys #keys 1- cells + sort  digest ;
