\ Greatest common divisors and integer square roots: division by a variable, BEGIN loops, no memory.
: gcd ( a b -- n )  begin  dup while  tuck mod  repeat  drop ;
: root ( u -- root )
  0 swap  1 begin  2dup < 0= while  tuck - swap 2 +  rot 1+ rot rot  repeat  2drop ;
: next-seed ( u -- u' )  5 * 13 + 32767 and ;
: bench ( seed -- u )
  0 swap  20 0 do
    next-seed  dup next-seed over gcd  over 1023 and root +  rot + swap
  loop  drop  32767 and ;
