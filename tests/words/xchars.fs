\ The Extended-Character word set.

8 buffer: out
: sample ( -- c-addr u )  s" aé€" ;

t{ char é 'é' -> $E9 $E9 }t
t{ $7F xc-size $80 xc-size $800 xc-size -> 1 2 3 }t
t{ sample drop xc@+ swap xc@+ swap xc@+ nip -> 'a' $E9 $20AC }t
t{ $20AC out xc!+ out - out c@ out 2 + c@ -> 3 $E2 $AC }t
t{ $20AC out 2 xc!+? $E9 out 2 xc!+? -> out 2 false out 2 + 0 true }t
t{ sample +x/string x-size -> 2 }t
t{ sample x\string- nip -> 3 }t
t{ sample + xchar- xchar- xchar+ sample drop - -> 3 }t
t{ sample 1- -trailing-garbage nip sample -trailing-garbage nip -> 3 6 }t
t{ 'a' xc-width $301 xc-width $4E2D xc-width -> 1 0 2 }t
t{ sample x-width -> 3 }t
t{ <# $E9 xhold 0. #> s" é" compare -> 0 }t
t{ here $E9 xc, here swap - align -> 2 }t
t{ char € parse a b€ nip -> 3 }t
t{ $20AC xemit cr -> }t
