\ Switching tasks on a J1, whose stacks cannot be addressed: their cells are moved to memory one at a time.

8 constant (#tasks)

\ A context holds where its data cells end, where its return cells end, and then those cells, each stack's top first.
(data-cells) (return-cells) + 2 + cells constant (context-size)
(#tasks) (context-size) * buffer: (contexts)
: (context) ( n -- addr )  (context-size) * (contexts) + ;
variable (old-context)
variable (new-context)

: (peek) ( addr -- x )  @ ; noinline

\ Only `j1` counts its return cells. The others give up all that they can hold, which leaves them full of their filler.
\ So the filler at the bottom of a context need not be put back, even if a program put it there.
(j1?) [if]
  code (count-returns) ( addr -- end )
  depth 8 rshift 1- 1- [ (return-cells) 1- ] and 1 + dup + + exit
end-code
  code (skip-filler) ( end -- end )  exit  end-code
[else]
  : (count-returns) ( addr -- end )  [ (return-cells) cells ] literal + ; noinline
  $55AA dup 16 lshift or constant (filler)
  code (skip-filler) ( end -- end' )
    [ (filler) ] >r
  more:
    [ cell negate ] +  dup call [ ' (peek) ]  r@ xor 0branch more
    rdrop  [ cell ] + exit
  end-code
[then]

\ The emulator lets a word of this name read the return stack beyond its bottom.
code (exchange-stacks) ( -- )
  [ (old-context) ] call [ ' (peek) ]  [ 2 cells ] + >r
save-data:
  depth [ (depth-mask) ] and 0branch data-saved
  r> t,n->[t],d-1 [ cell ] + >r  jump save-data
data-saved:
  r>  dup [ (old-context) ] call [ ' (peek) ] t,n->[t],d-1 drop
  dup call [ ' (count-returns) ] swap
save-returns:
  r> swap t,n->[t],d-1 [ cell ] +  2dup= 0branch save-returns
  drop call [ ' (skip-filler) ]  [ (old-context) ] call [ ' (peek) ] [ cell ] + t,n->[t],d-1 drop

  [ (new-context) ] call [ ' (peek) ]  dup [ 2 cells ] + >r  call [ ' (peek) ]
load-data:
  dup r@ xor 0branch data-loaded
  [ cell negate ] +  dup call [ ' (peek) ] swap  jump load-data
data-loaded:
  rdrop drop
  [ (new-context) ] call [ ' (peek) ]  dup call [ ' (peek) ] swap [ cell ] + call [ ' (peek) ]
load-returns:
  [ cell negate ] +  dup call [ ' (peek) ] >r  2dup= 0branch load-returns
  drop drop exit
end-code

: (switch) ( from to -- )  (context) (new-context) !  (context) (old-context) !  (exchange-stacks) ; inline

code (task-start) ( -- addr )
  start exit
start:
  call [ ' (task-entry) ]
end-code

: (prepare) ( n -- )
  (context) >r  r@ 2 cells +  dup r@ !  (task-start) over !  cell+ r> cell+ ! ;

: (interruptible?) ( -- flag )  false ;
