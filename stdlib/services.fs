\ Words that the optimiser inserts calls to, where it cannot turn the source's own into values.

\ `pick` and `roll` by a depth that is known only at run time.
: (pick) ( xu .. x0 u -- xu .. x0 xu )  dup if  swap >r 1- recurse r> swap  else  drop dup  then ; service noinline
: (roll) ( xu .. x0 u -- xu-1 .. x0 xu )  dup if  swap >r 1- recurse r> swap  else  drop  then ; service noinline

\ After a `throw`, gives the stack the depth that `catch` found. Cells that are gone come back as zero.
: (unwind) ( i*x code depth -- j*x code )
  swap >r >r
  begin  depth r@ > while  drop  repeat
  begin  depth r@ < while  0  repeat
  r> drop r> ; service

\ The auxiliary stack stands in for the return stack of a word that puts a varying number of cells there.
\ The depth covers a cell before it is stored and until it is fetched, so an interrupt handler may use it too.
128 constant (#main-aux)
: (#aux) ( -- u )  (#main-aux) ; inline
(#main-aux) cells buffer: (main-aux-cells)
variable (main-aux-depth)
: (aux-cells) ( -- addr )  (main-aux-cells) ; inline
: (aux-depth) ( -- addr )  (main-aux-depth) ; inline

: (aux-depth@) ( -- u )  (aux-depth) @ ; service
: (aux-depth!) ( u -- )  (aux-depth) ! ; service
: (aux-cell) ( u -- addr )  (aux-depth@) swap - 1-  dup (#aux) u< 0= -6 and throw  cells (aux-cells) + ;
: (aux@) ( u -- x )  (aux-cell) @ ; service
: (>aux) ( x -- )  (aux-depth@)  dup (#aux) = -5 and throw  1+ (aux-depth!)  0 (aux-cell) ! ; service
: (aux>) ( -- x )  0 (aux@)  (aux-depth@) 1- (aux-depth!) ; service
: (aux-balanced) ( u -- )  (aux-depth@) xor if  -25 throw  then ; service

: n>r ( i*x n -- ) ( R: -- i*x n )  dup begin  dup while  rot (>aux) 1-  repeat  drop (>aux) ;
: nr> ( -- i*x n ) ( R: i*x n -- )  (aux>) dup begin  dup while  (aux>) rot rot 1-  repeat  drop ;
