\ The memory of processes: where it comes from, how much each gets, and what each has to itself.

require workspaces.fs

\ Memory comes in blocks from a pool. A block begins with its size, which is odd while it is in use.

64 constant (granule)
(memory-size) 4 / constant (/pool)
(/pool) buffer: (pool)
variable (pool-used)

: (pool-top) ( -- addr )  (pool) (pool-used) @ + ;
: (size) ( block -- u )  @ -2 and ;
: (free?) ( block -- flag )  dup (pool-top) u< if  @ 1 and 0=  else  drop false  then ;
: (merge) ( block -- )  begin  dup dup @ + (free?) while  dup dup @ + @ over +!  repeat  drop ;

: (first-fit) ( size -- block )
  (pool)  begin  dup (pool-top) u< while
    dup (free?) if  dup (merge)  2dup @ u<=  over dup @ + (pool-top) =  or if  nip exit  then  then
    dup (size) +
  repeat  nip ;

\ Only between `(alone)` and `(together)`.
: (claim) ( u -- block )
  (granule) 1- + (granule) negate and {: size :}  size (first-fit) {: block :}
  block (pool-top) u< if  block dup @ +  else  block  then {: end :}
  end (pool-top) = if
    (pool) (/pool) + block - size u< abort" there is no memory left for another process"
    block size + (pool) - (pool-used) !
  else  end block - size - ?dup if  block size + !  then  then
  size 1+ block !  block ;

: (give-back) ( block|0 -- )  ?dup if  dup (size) swap !  then ;

\ A process is a block that begins with these fields, and goes on with its stacks.
1 cells
  field: (>word)          \ what it executes
  field: (>stack)         \ where its empty data stack points
  field: (>suspended)     \ for `runp`, while it waits on no queue of the chip's
  field: (>parent)        \ the `par` that it belongs to, or the body of its `forth-process`
  field: (>sibling)
  field: (>next-in-line)  \ for the console
  field: (>par)           \ its own innermost `par`
  field: (>passing)       \ the cells for the next `startp`
  field: (>guards)        \ a block for the guards of `select`, and the bytes of it in use
  field: (>guards-used)
  field: (>aux)           \ a block for the auxiliary stack, and its depth
  field: (>aux-depth)
  field: (>base)
  field: (>held)
dup constant (/fields)
  (/hold) +field (>hold-area)
aligned constant (/process)

: (process,) ( -- )  here  (/process) allot  dup (/process) erase  (main-stack) over (>stack) !  10 swap (>base) ! ;
create (main-process)  (process,)
create (event-process)  (process,)

\ Which process each granule of the pool belongs to.
(/pool) (granule) / cells buffer: (owners)
: (owner) ( addr -- a-addr )  (pool) - (granule) u/mod nip cells (owners) + ;

code (workspace) ( -- addr )  ldlp 0  end-code inline

: (me) ( -- process )
  (workspace)  dup (pool) - (/pool) u< if  (owner) @ exit  then
  (data-start) (data-end) within if  (event-process)  else  (main-process)  then ;

\ The main process goes on with the `base` that the source has left.
:target base ( -- addr )  (me) dup (main-process) = if  drop (base)  else  (>base)  then ;
:target (held) ( -- addr )  (me) (>held) ;
:target (hold-area) ( -- addr )  (me) (>hold-area) ;

: (own-block) ( u addr -- block )  dup @ 0= if  (alone) >r  over (claim) over !  r> (together)  then  nip @ ;
:target (aux-depth) ( -- addr )  (me) (>aux-depth) ;
:target (aux-cells) ( -- addr )  (#aux) 1+ cells (me) (>aux) (own-block) cell+ ;

: (depth-below) ( -- n )  (main-stack) (me) (>stack) @ - cell/ ;
: (raw-depth) ( -- n )  depth ;
\ The compiler's own `depth` counts from the base of the main stack.
: depth ( -- n )  depth ;
:target depth ( -- n )  (raw-depth) (depth-below) - ;

\ What a process gets if the compiler cannot know how much it needs.
512 value process-workspace ( -- u )
128 value process-stack ( -- u )

\ For what runs around the process's own word, and for reporting an error.
80 constant (spare-words)
8 constant (spare-cells)

code (sizes) ( -- addr )  ldsizes  end-code inline

: (needs) ( xt -- words cells )
  (sizes)  begin  dup @ while
    2dup @ = if  nip cell+ dup @ swap cell+ @  dup 0< if  drop process-stack  then  exit  then
    3 cells +
  repeat  2drop process-workspace process-stack ;

: (stacks) ( process -- floor base )  dup (/process) + swap (>stack) @ ;

\ Slot 0 of its first workspace holds the pointer of its data stack. Only between `(alone)` and `(together)`.
: (new-process) ( xt u -- process )
  {: word passed :}  word (needs) passed + (spare-cells) + 1+ cells (/process) + {: words below :}
  words (spare-words) + 2 + cells below + (claim) {: process :}
  process cell+ (/fields) cell- erase
  word process (>word) !  process below + process (>stack) !  base @ process (>base) !
  process (stacks) (lay-guards)
  process dup (size) bounds do  process i (owner) !  (granule) +loop
  process ; preemptive-code noinline

: (first-workspace) ( process -- addr )  dup (size) + cell- ;

: (pass) ( x1 .. xu u process -- )
  {: passed process :}  process (>stack) @ passed cells -  dup process (first-workspace) !
  passed cells bounds ?do  i !  cell +loop ;

: (discard) ( process -- )
  dup (stacks) (lift-guards)  dup (>guards) @ (give-back)  dup (>aux) @ (give-back)  (give-back) ;

: (do-own-word) ( i*x -- j*x )  (me) (>word) @ execute  (me) (stacks) (check-guards) ;
