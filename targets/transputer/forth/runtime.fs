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

: (apart?) ( from to u -- flag )  >r - abs r> u< 0= ;
: (copy-up) ( from to u -- )  over + swap ?do  dup c@ i c!  1+  loop  drop ;
: (copy-down) ( from to u -- )  begin dup while  1- >r  over r@ + c@  over r@ + c!  r>  repeat  drop 2drop ;
: (copies?) ( from to u -- from to u flag )  dup 0<> >r  2 pick 2 pick 2 pick (apart?) r> and ;

:target cmove ( from to u -- )  (copies?) if (copy) else (copy-up) then ;
:target cmove> ( from to u -- )  (copies?) if (copy) else (copy-down) then ;

\ Each copy doubles the part that is filled.
:target fill ( addr u char -- )
  over 0= if  drop 2drop exit  then
  2 pick c!  1- >r  1 ( addr filled ) ( R: rest )
  begin  r@ while
    2dup over +  2 pick r@ 2dup u< if drop else nip then  dup >r (copy)
    r> r> over - >r  +
  repeat  r> drop 2drop ;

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

: (ask) ( head middle tail -- reply )  (request) ;
: (succeeded?) ( reply -- flag )  $FF0000 and 0= ;

\ Polling takes the key from the host, so it is kept here; negative if there is none.
variable (early-key)  -1 (early-key) !

:target (emit) ( char -- )  >r (write-stdout) $01000000 r> 8 lshift (ask) drop ;

:target (key?) ( -- flag )
  (early-key) @ 0< if
    (poll-key) 0 0 (ask)  dup (succeeded?) if 24 rshift (early-key) ! else drop then
  then
  (early-key) @ 0< 0= ;

:target (key) ( -- char )
  (early-key) @ 0< if  (get-key) 0 0 (ask) 24 rshift  else  (early-key) @  -1 (early-key) !  then ;

code (stop) ( -- )  stopp  end-code inline

:target (halt) ( ok? -- )
  if (success) else (success) negate then
  dup 24 lshift (exit) or  swap 8 rshift  0 (ask) drop
  begin (stop) again ;

\ Time

\ The clock of the running process's priority: a tick is 64 microseconds, or 1 at high priority.
code (ticks) ( -- u )  ldtimer  end-code inline
code (doze) ( deadline -- )  ldc 1 diff  tin  end-code inline
15625 constant (ticks/s)

require clock.fs

\ The Event pin, which is line 0

code (run) ( process -- )  runp  end-code inline

: disable-interrupt ( line -- )  0= if  false (event-enabled) io!  then ;

: enable-interrupt ( line -- )
  0= if
    true (event-enabled) io!
    (event-parked) io@ ?dup if  0 (event-parked) io!  (run)  then
  then ;
