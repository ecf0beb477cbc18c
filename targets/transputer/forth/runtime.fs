\ The transputer's runtime: the console through the host's iserver, and what the chip does better than the library.

\ Arithmetic

: (signs-differ?) ( n1 n2 -- flag )  xor 0< ;

:target m* ( n1 n2 -- d )  2dup um* 2swap  2dup 0< and >r  swap 0< and  r> + - ;

code (divide) ( n1 n2 -- quotient )  div  end-code inline

: (floored) ( n1 n2 -- remainder quotient )
  2dup (divide) >r  tuck r@ * -  ( n2 remainder )
  dup if  2dup (signs-differ?) if  + r> 1- exit  then  then
  nip r> ;

:target /mod ( n1 n2 -- remainder quotient )  2dup or 0< if (floored) else u/mod then ;

\ Blocks of memory

\ The chip copies only blocks that are apart and not empty.
code (copy) ( from to u -- )  move  end-code inline
: (copyable?) ( from to u -- flag )  1- -rot - abs u< ;

:target cmove ( from to u -- )
  {: source first length :}
  source first length (copyable?) if  source first length (copy) exit  then
  source  first length bounds ?do  count i c!  loop  drop ;

:target cmove> ( from to u -- )
  {: source first length :}
  source first length (copyable?) if  source first length (copy) exit  then
  length  begin  ?dup while  1-  source over + c@  over first + c!  repeat ;

\ Each copy doubles the part that is filled.
:target fill ( addr u char -- )
  {: first length byte :}  length 0= if  exit  then
  byte first c!  1  begin  dup length < while
    length over - over min >r  first 2dup + r@ (copy)  r> +
  repeat  drop ;

\ Time, on the clock of the running process: a tick is 64 microseconds, or 1 at high priority.

code (ticks) ( -- u )  ldtimer  end-code inline
code (doze) ( deadline -- )  ldc 1 diff  tin  end-code inline
15625 constant (ticks/s)

require clock.fs

\ The Event pin, which is line 0. Its handler runs in a process of high priority.

code (priority) ( -- priority )  ldpri  end-code inline
code (run) ( process -- )  runp  end-code inline

\ Whether the line has ever been enabled.
variable (events?)

: disable-interrupt ( line -- )  0= if  false (event-enabled) io!  then ;

: enable-interrupt ( line -- )
  0= if
    true (events?) !  true (event-enabled) io!
    (event-parked) io@ ?dup if  0 (event-parked) io!  (run)  then
  then ;

\ The host

\ Sends the request in slots 0 to 2, and gives the first word of the reply: its length, its result and a key.
code (request) ( head middle tail -- reply )
  ajw -3
  ldl 6 stl 0  ldl 5 stl 1  ldl 4 stl 2
  ldlp 0  ldc [ (host-channel) ] ldnl 0 ldnlp -4  ldlp 0 lb adc 2  out
  ldlp 0  ldc [ (host-channel) ] ldnl 0  ldc 8  in
  ldl 0  ajw 3  ret
end-code

\ A request begins with two bytes of length and a tag; a reply has its result in the place of the tag.
$010D0008 constant (write-stdout)
$001E0006 constant (get-key)
$001F0006 constant (poll-key)
$00230006 constant (exit)
999999999 constant (success)

\ Only one request may be open, and the handler of events may make one too.
variable (handler-asks) volatile   variable (program-asks) volatile
: (ask-in-turn) ( head middle tail -- reply )
  (priority) if
    (program-asks) on  begin  (handler-asks) @ 0= until  (request)  (program-asks) off
  else
    begin  (program-asks) @ while  (ticks) 4 + (doze)  repeat  (handler-asks) on  (request)  (handler-asks) off
  then ;

: (ask) ( head middle tail -- reply )  (events?) @ if  (ask-in-turn)  else  (request)  then ;
: (succeeded?) ( reply -- flag )  $FF0000 and 0= ;

\ Polling takes the key from the host, so it is kept here; negative if there is none.
variable (early-key)  -1 (early-key) !

:target (emit) ( char -- )  >r (write-stdout) $01000000 r> 8 lshift (ask) drop ;

:target (key?) ( -- flag )
  (early-key) @ 0< if
    (poll-key) 0 0 (ask)  dup (succeeded?) if 24 rshift (early-key) ! else drop then
  then
  (early-key) @ 0< 0= ;

\ Polls for as long as an open request could be in another's way.
: (await-key) ( -- )  (events?) @ if  begin  (key?) until  then ;

:target (key) ( -- char )
  (await-key)
  (early-key) @ 0< if  (get-key) 0 0 (ask) 24 rshift  else  (early-key) @  -1 (early-key) !  then ;

code (stop) ( -- )  stopp  end-code inline

:target (halt) ( ok? -- )
  if (success) else (success) negate then
  dup 24 lshift (exit) or  swap 8 rshift  0 (ask) drop
  begin (stop) again ;
