\ The heap. A block begins with its size. The free ones form a list in rising order, linked through their second
\ cells; all from `(heap-used)` on is free too, and has no contents.

variable (heap-used)
variable (free-blocks)

: (next) ( block -- link )  cell+ ; inline
: (end) ( block -- addr )  dup @ + ; inline
: (top) ( -- addr )  (heap) drop (heap-used) @ + ;
: (block-size) ( u -- size )  aligned cell+  2 cells umax ;

\ Takes the end of a free block, or all of it if the rest would be too small to use.
: (carve) ( size link -- block )
  {: size link :}  link @ {: block :}
  block @ size -  dup 2 cells u< if  drop  block (next) @ link !  block  exit  then
  block !  block (end)  size over ! ;

: (take-free) ( size -- block | 0 )
  (free-blocks)  begin  dup @ while
    2dup @ @ u<= if  (carve) exit  then  @ (next)
  repeat  2drop 0 ;

: (take-top) ( size -- block | 0 )
  (heap) nip (heap-used) @ -  over u< if  drop 0 exit  then
  (top)  2dup !  swap (heap-used) +! ;

: (take) ( u -- block | 0 )
  (heap) nip over u< if  drop 0 exit  then
  (block-size)  dup (take-free) ?dup if  nip  else  (take-top)  then ;

: allocate ( u -- a-addr ior )  (take)  dup if  cell+ 0  else  -59  then ;

\ Finds the link before a block's place in the list. A free block that ends just there is taken out and joined to it.
: (link-for) ( block1 -- block2 link )
  (free-blocks)  begin  dup @ while  2dup @ u> while
    2dup @ (end) = if  swap @ over @ +!  dup @  2dup (next) @ swap !  swap exit  then
    @ (next)
  repeat  then ;

: (release) ( block -- )
  (link-for) {: block link :}
  block (end) (top) = if  block @ negate (heap-used) +!  exit  then
  link @  dup block (end) = if  dup @ block +!  (next) @  then
  block (next) !  block link ! ;

: (in-heap?) ( a-addr -- flag )  (heap) drop -  (heap-used) @ u< ;
: free ( a-addr -- ior )  dup if  dup (in-heap?) if  cell- (release) 0  else  drop -60  then  then ;

: resize ( a-addr1 u -- a-addr2 ior )
  {: old size :}  old 0= if  size allocate exit  then
  old cell- @ cell- {: room :}
  size room u<= if  old 0 exit  then
  size allocate if  drop old -61 exit  then
  old over room move  old free ;

: save-mem ( addr1 u -- addr2 u )  dup allocate throw  swap 2dup 2>r move 2r> ;
