\ What each task has to itself. `(me)` is the number of the running task's slot.

\ Each user variable has a copy for every slot, after a link to the one before and the size of a copy.
variable (newest-user)

: (copy) ( variable slot -- addr )  over cell+ @ *  +  2 cells + ;

: (user,) ( size -- )
  here (newest-user) @ , (newest-user) !  aligned dup ,
  (#tasks) *  here over allot  swap erase ;

: +user ( size "name" -- )  create (user,)  does>  (me) (copy) ;
: user ( "name" -- )  create  cell (user,)  does>  2 cells +  (me) cells + ;

: (clear-private) ( slot -- )
  >r  (newest-user)  begin  @ dup while  dup r@ (copy) over cell+ @ erase  repeat  r> 2drop ;
