\ Pre-emption for a target with no timer interrupt: the program's loops look at the clock.
\ A target that has such an interrupt has a file of this name of its own.

: (poll) ( -- ) ;
:target (poll) ( -- )  (tick-due?) if  (preempt)  then ; noinline

: until ( C: dest -- )  postpone (poll)  postpone until ; immediate
: again ( C: dest -- )  postpone (poll)  postpone again ; immediate
: repeat ( C: orig dest -- )  postpone (poll)  postpone repeat ; immediate
: +loop ( C: do-sys -- )  postpone (poll)  postpone +loop ; immediate

\ A counted loop looks once in 16 rounds. One whose limit is from 1 to 16 leaves it to the loop around it.
: (poll-seldom) ( limit index -- )  15 and 0= if  dup 1- 16 u< 0= if  (poll)  then  then  drop ; inline
: loop ( C: do-sys -- )  postpone i' postpone i postpone (poll-seldom)  postpone loop ; immediate
