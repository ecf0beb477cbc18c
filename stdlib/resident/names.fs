\ The library words that get a header. Whatever they call is linked without one. The last names are found first.

\ The standard lets a system know no answers, and those of the library take much room.
(small?) [if]  :resident environment? ( c-addr u -- false )  2drop false ;  [then]

\ Core
(names) environment? abort abort" quit evaluate find word source state >in >number accept key
(names) <# # #s #> hold sign base decimal u. spaces space bl type count move fill
(names) */ */mod fm/mod sm/rem um/mod um* m* s>d mod / /mod lshift rshift 2/ 2* abs max min negate
(names) 2! 2@ +! aligned align char+ chars cell+ cells allot here c, ,
(names) postpone literal ['] [char] char ' [ ] immediate recurse >body does> execute depth
(names) 2over 2swap 2drop 2dup ?dup rot u< 0< 0= > < = xor or and invert * 1- 1+
(names) unloop leave +loop loop do j i exit r@ r> >r repeat while until begin then else if
(names) s" ." emit cr . constant variable create c! c@ ! @ - + over swap drop dup ( ; :

\ What a person expects of any system.
(names) words .s unused marker bye io@ io! hex true false nip tuck <> again :noname case of endof endcase .( \

(core-ext?) [if]
  (names) .r 0<> 0> 2>r 2r> 2r@ ?do action-of buffer: c" compile, defer defer! defer@ erase
  (names) holds is pad parse parse-name pick refill restore-input roll s\" save-input source-id to u.r u> value
  (names) within [compile] -rot rdrop cell key? bounds /string compare cmove cmove> sliteral ahead cs-pick cs-roll
  (names) [if] [else] [then] [defined] [undefined]
[then]

(double?) [if]
  (names) 2constant 2literal 2variable 2value 2rot d+ d- d. d.r d0< d0= d2* d2/ d< d= d>s dabs dmax dmin dnegate
  (names) du< m*/ m+
[then]

(exception?) [if]  (names) catch throw
[then]

(locals?) [if]  (names) (local) locals| {: {
[then]

(set-does?) [if]  (names) set-does> does-create set-optimizer set-opt latestxt [: ;]
[then]

(recognizers?) [if]
  (names) rec-forth rec-name rec-number rec-string rec-tick rec-sequence: get-recs set-recs
  (names) get-recognizers set-recognizers translate: translate-name translate-cell translate-dcell
  (names) translate-string translate-none interpreting compiling postponing ]] find-name name>string name>interpret
[then]
