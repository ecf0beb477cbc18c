\ The primes below 100, from a pipeline of processes. Each keeps the first number that reaches it, and passes on
\ those that this does not divide. A zero ends the stream.
require parallel.fs

100 constant limit
26 constant #stages
#stages 1+ channels pipe

: generate ( -- )  limit 2 do  i 0 pipe channel-!  loop  0 0 pipe channel-! ;

: sift ( prime in out -- )
  {: prime in out :}
  begin  in channel-@ ?dup while
    dup prime mod if  out channel-!  else  drop  then
  repeat ;

: stage ( index -- )
  dup pipe swap 1+ pipe {: in out :}
  in channel-@ ?dup if  dup .  in out sift  then  0 out channel-! ;

: drain ( -- )  begin  #stages pipe channel-@ 0= until ;

: main ( -- )
  par
    startp  generate  endp
    #stages 0 times  i 1 :i startp  stage  endp
    startp  drain  endp
  endpar cr ;
