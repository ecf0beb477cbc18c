\ `select` … `endselect`: waits for the first of several channels and times.
\
\ The guards are evaluated once, into a table. The chip's ALT then runs over that, in one word of assembly, since no
\ call may come between its instructions.

0
  field: (>awaited)  \ a channel, or a time
  field: (>kind)
  field: (>index)    \ of `replicate`
  field: (>clause)
constant (/guard)
0 constant (on-channel)   1 constant (on-time)   2 constant (start-of-select)

\ Slot 0 gets the guard that is chosen, and slot 1 runs over the table. `cj` never lets another process in.
code (alternate) ( first end timed? -- guard )
  ajw -2
  again:
    alt  ldl 3 cj untimed  talt
    untimed:  ldl 5 stl 1
    enable:
      ldl 1 ldl 4 diff cj enabled
      ldl 1 ldnl 1 cj enable-channel
      ldl 1 ldnl 0 ldc 1 enbt  ldc 0 cj enable-next
      enable-channel:  ldl 1 ldnl 0 ldc 1 enbc
      enable-next:  ldl 1 ldnlp 4 stl 1  ldc 0 cj enable
    enabled:  ldl 3 cj wait  taltwt  ldc 0 cj woken
    wait:  altwt
    woken:  ldl 5 stl 1
    disable:
      ldl 1 ldnl 1 cj disable-channel
      ldl 1 ldnl 0 ldc 1 ldl 1 dist  ldc 0 cj disable-next
      disable-channel:  ldl 1 ldnl 0 ldc 1 ldl 1 disc
      disable-next:  ldl 1 ldnlp 4 stl 1  ldl 1 ldl 4 diff eqc 0 cj disable
  ldl 0 adc 1 cj again
  ldl 0  ajw 2 ret
end-code

: (table) ( process -- addr )  (>guards) @ cell+ ;
: (table-end) ( process -- addr )  dup (table) swap (>guards-used) @ + ;
: (table-room) ( process -- u )  (>guards) @ dup if  (size) cell-  then ;

: (grow-table) ( process -- )
  {: process :}  (alone)  process (table-room) 2* 4 (/guard) * + (claim)
  process (table) over cell+ process (>guards-used) @ move
  process (>guards) @ (give-back)  process (>guards) !  (together) ;

: (add-guard) ( awaited kind index clause -- )
  (me) {: awaited kind index clause process :}
  process (>guards-used) @ (/guard) +  dup process (table-room) u> if  process (grow-table)  then
  process (table-end) {: entry :}  process (>guards-used) !
  awaited entry (>awaited) !  kind entry (>kind) !  index entry (>index) !  clause entry (>clause) ! ;

: (begin-select) ( -- )  0 (start-of-select) 0 0 (add-guard) ;
: (offer) ( flag awaited kind index clause -- )  4 pick if  (add-guard)  else  2drop 2drop  then  drop ;
: (channel-guard) ( channel -- awaited kind )  >input-channel (on-channel) ;
: (time-guard) ( ticks -- awaited kind )  (ticks) + (on-time) ;

: (choose) ( -- index clause )
  (me) {: process :}  process (table-end) {: end :}
  false end  begin  (/guard) -  dup (>kind) @ (start-of-select) <> while  tuck (>kind) @ or swap  repeat
  dup process (table) - process (>guards-used) !
  (/guard) + end rot (alternate)  dup (>index) @ swap (>clause) @ ;

\ Compiling. The way in passes by the clauses' actions. `endselect` jumps back to the last, and each that was not
\ chosen to the one before. The control-flow stack holds the actions' ways out, and on top the place of the last.

8 constant (most-selects)
create (clause-counts)  (most-selects) cells allot
variable (open-selects)   variable (replicating)

: (clauses) ( -- addr )
  (open-selects) @ dup 0= abort" this word belongs between `select` and `endselect`"  1- cells (clause-counts) + ;

: select ( -- )
  (open-selects) @ (most-selects) = abort" too many `select` lie within each other"
  1 (open-selects) +!  0 (clauses) !  postpone (begin-select) ; immediate compile-only

: replicate ( limit start -- )  (clauses) drop  true (replicating) !  postpone ?do ; immediate compile-only

: (clause,) ( C: [dest] -- dest' orig )
  1 (clauses) +!
  (replicating) @ if  postpone i  else  0 lit,  then  (clauses) @ lit,  postpone (offer)
  (replicating) @ if  postpone loop  then
  postpone ahead  postpone begin
  (clauses) @ 1 > if  postpone dup (clauses) @ lit, postpone =  2 cs-roll postpone until  then
  1 cs-roll  postpone drop  (replicating) @ 0= if  postpone drop  then  false (replicating) ! ;

: ?guard ( flag channel -- )  postpone (channel-guard) (clause,) ; immediate compile-only
: ?timeout ( flag ticks -- )  postpone (time-guard) (clause,) ; immediate compile-only
: guard ( channel -- )  ]] true swap ?guard [[ ; immediate compile-only
: timeout ( ticks -- )  ]] true swap ?timeout [[ ; immediate compile-only

: endguard ( -- )  (clauses) drop  postpone ahead  1 cs-roll postpone then  1 cs-roll ; immediate compile-only

: endselect ( -- )
  (clauses) @ 0= abort" a `select` needs a guard"
  postpone (choose) postpone again  (clauses) @ 0 do  postpone then  loop
  -1 (open-selects) +! ; immediate compile-only
