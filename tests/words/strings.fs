\ The String word set.

40 buffer: out

t{ s" ab  " -trailing nip s"   " -trailing nip -> 2 0 }t
t{ s" abcd" 3 /string s" d" compare -> 0 }t
t{ s" ab" s" abc" compare s" b" s" abc" compare -> -1 1 }t
t{ s" banana" s" nan" search rot drop -> 4 true }t
t{ s" banana" s" nab" search rot drop -> 6 false }t
t{ out 4 blank 'x' out c! out out 1+ 2 cmove out 4 s" xxx " compare -> 0 }t
t{ s" abc" out swap cmove out out 1+ 3 cmove> out 4 s" aabc" compare -> 0 }t
: greeting ( -- c-addr u )  [ s" hello" ] sliteral ;
t{ greeting s" hello" str= -> true }t
t{ s" ab" out place s" cd" out +place out count s" abcd" str= -> true }t
t{ s"   a b" bl skip bl scan nip -> 2 }t

t{ s" Ada" s" who" replaces -> }t
t{ s" %WHO%: 5%% %other%" out 40 substitute -rot s" Ada: 5% %other%" str= -> 1 true }t
t{ s" %who%%who%" out 5 substitute nip nip 0< -> true }t
t{ s" 5% off" out unescape s" 5%% off" str= -> true }t
