\ What each task has to itself. `(me)` is the number of the running task's slot.

\ Each user variable has a copy for every slot, after a link to the one before and the size of a copy.
variable (newest-user)

: (copy) ( variable slot -- addr )  over cell+ @ *  +  2 cells + ;

: (user,) ( size -- )
  here (newest-user) @ , (newest-user) !  aligned dup ,
  (#tasks) *  here over allot  swap erase ;

: +user ( size "name" -- )  create (user,)  does>  (me) (copy) ;
: user ( "name" -- )  create  cell (user,)  does>  2 cells +  (me) cells + ;

\ The first slot keeps the `base` that the source left.
(#tasks) cells buffer: (bases)
: (base-of) ( slot -- a-addr )  dup if  cells (bases) +  else  drop (base)  then ;
:target base ( -- a-addr )  (me) (base-of) ;

(#tasks) (/hold) * buffer: (hold-areas)
(#tasks) cells buffer: (helds)
:target (hold-area) ( -- c-addr )  (me) (/hold) * (hold-areas) + ;
:target (held) ( -- a-addr )  (me) cells (helds) + ;

24 constant (#task-aux)
(#tasks) 1- (#task-aux) * cells buffer: (task-aux-cells)
(per-task) (aux-depth-of)
:target (#aux) ( -- u )  (me) if  (#task-aux)  else  (#main-aux)  then ;
:target (aux-cells) ( -- addr )  (me) ?dup if  1- (#task-aux) * cells (task-aux-cells) +  else  (main-aux-cells)  then ;
:target (aux-depth) ( -- addr )  (me) (aux-depth-of) ;

: (clear-private) ( slot -- )
  10 over (base-of) !  0 over (aux-depth-of) !
  >r  (newest-user)  begin  @ dup while  dup r@ (copy) over cell+ @ erase  repeat  r> 2drop ;
