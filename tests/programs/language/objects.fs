\ Objects with tables of methods, built by defining words, and kept on the heap.
: method ( offset "name" -- offset' )  create dup , cell+  does> @ over @ + @ execute ;
: member ( offset "name" -- offset' )  create dup , cell+  does> @ + ;

0 method area  method describe  constant /methods
1 cells member width  member height  constant /shape

: class ( "name" -- table )  create here  /methods allot ;
: defines ( table xt "method" -- table )  over ' >body @ + ! ;
: shape ( width height class -- shape )  /shape allocate throw >r  r@ !  r@ height !  r@ width !  r> ;

class rectangle
  :noname  dup width @ swap height @ * ;  defines area
  :noname  ." rectangle " area . ;  defines describe  drop
class triangle
  :noname  dup width @ swap height @ * 2/ ;  defines area
  :noname  ." triangle " area . ;  defines describe  drop

3 4 rectangle shape constant early

: main ( -- )
  early describe  6 5 triangle shape  dup describe  free .  early free .  cr
  here  4 0 do  i i * ,  loop  here over - 1 cells / .  3 cells + @ .  cr ;
