\ t414: a path that skips the first loop seemed to take the return address in the second
: sum ( x n -- x' )
  dup begin dup while dup >r 1- repeat drop
  begin dup while swap r> + swap 1- repeat drop ;
: main ( -- x )  7 3 sum ;
