\ Only one process may talk to the host at a time. The others wait in line.

variable (speaker)   variable (turns)   variable (line)

: (end-of-line) ( -- addr )  (line)  begin  dup @ while  @ (>next-in-line)  repeat ;

: (wait-for-console) ( process -- )
  (alone) swap  (speaker) @ if
    0 over (>next-in-line) !  dup (end-of-line) !  (>suspended) (suspend)
  else  (speaker) !  then  (together) ;

: (pass-console-on) ( -- )
  (alone)  (line) @ dup (speaker) !
  ?dup if  dup (>next-in-line) @ (line) !  (>suspended) @ (run)  then  (together) ;

: {{ ( -- ) ;
: }} ( -- ) ;
:target {{ ( -- )  (me) dup (speaker) @ = if  drop  else  (wait-for-console)  then  1 (turns) +! ;

\ Reporting an error comes this way. If this could fail too, no process that prints would have a known depth.
: (end-turn) ( -- )  -1 (turns) +!  (turns) @ 0= if  (pass-console-on)  then ;
:target }} ( -- )  (me) (speaker) @ <> abort" `}}` has no `{{`"  (end-turn) ;

:target (ask) ( head middle tail -- reply )  {{ (request) (end-turn) ;

\ A string or a number is printed in one piece.
:target type ( c-addr u -- )  {{ bounds ?do  i c@ emit  loop  (end-turn) ;
: . ( n -- )  {{ . }} ;
: u. ( u -- )  {{ u. }} ;
: d. ( d -- )  {{ d. }} ;
: ? ( addr -- )  @ . ;
: .r ( n width -- )  {{ .r }} ;
: u.r ( u width -- )  {{ u.r }} ;

\ Whether any other process is on a run queue or a timer queue. Saving a queue takes slots 0 and 1.
code (others-busy?) ( -- x )
  ldlp 0 saveh  ldl 0 mint diff  ldlp 0 savel  ldl 0 mint diff or
  mint ldnl 9 mint diff or  mint ldnl 10 mint diff or  stl 1  ldl 1
end-code inline

\ A request for a key keeps the console until it is answered, so it is made only when nobody else could print.
: (may-block?) ( -- flag )  (others-busy?) (events?) @ or getpriority hi-prio = or 0= ;
:target (await-key) ( -- )  begin  (may-block?) 0= while  (key?) 0= while  1 ms  repeat then ;
