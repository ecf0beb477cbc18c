\ Processes that start together and end together, after the examples in Marcel Hendrix's paper on tForth.
require parallel.fs

variable gorillas   1 gorillas !
variable bananas    111 bananas !

\ Each process has a variable to itself.
: zoo ( -- )
  par
    startp  -24 bananas +!  endp
    startp  1 gorillas +!  endp
  endpar
  bananas ? gorillas ? cr ;

create cells-in  11 , 12 , 123 , 3311 ,
create products  0 , 0 ,
: multiply ( pair -- )  dup 2* cells cells-in + 2@ *  swap cells products + ! ;

: zotz ( -- )
  par
    startp  0 multiply  endp
    startp  1 multiply  endp
  endpar
  products ? products cell+ ? cr ;

\ Three processes from one text, each with three cells of its own.
: foo ( -- )
  par
    3 0 times  i 2*  i 1+  i dup *  3 :i startp  + + .  endp
  endpar cr ;

\ Of ten timeouts, the shortest is the one that fires.
: patience ( index -- ticks )  7 = if 10000 else 100000 then ;
: x5 ( -- )
  select
    10 0 replicate  i patience timeout  .  endguard
  endselect cr ;

: main ( -- )  zoo zotz foo x5 ;
