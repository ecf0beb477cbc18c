\ Coroutines on uCore: each has a bank of the data stack and one of the return stack. The main one has the last.

1 tasks_addr_width lshift constant (#banks)

\ The program's data may have taken the first banks of the return stack.
addr_rstack memory.data_end - 0 min  rs_addr_width arshift  (#banks) + constant (#tasks)

(#tasks) 2* cells buffer: (frozen)  \ for each slot: the return stack's pointer, then the data stack's
: (pointers) ( slot -- addr )  2* cells (frozen) + ;

\ The top registers go to memory before a pointer is saved, so a frozen stack has junk on top.
code (exchange) ( from-pointers to-pointers -- )
  >r  [ rsp_reg ] ld drop swap st  [ cell ] +  [ dsp_reg ] ld drop swap st
  r@ [ cell ] + ld drop  [ dsp_reg ] st  drop drop
  r@ ld drop  [ rsp_reg ] st drop  r> drop exit
end-code

: (switch) ( from to -- )  swap (pointers) swap (pointers) (exchange) ;

: (prepare) ( slot -- )
  dup (pointers) >r  (#banks) 1- xor  ( bank )
  dup ds_addr_width lshift 1+  r@ cell+ !
  1+ rs_addr_width lshift 3 cells -  dup r> !
  ['] (task-entry) swap addr_rstack + io! ;

: (interruptible?) ( -- flag )  (lines) @ 0<> ;
