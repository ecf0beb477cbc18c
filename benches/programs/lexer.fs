\ A state machine driven by tables: classes of characters, transitions, and actions by token.
160 constant #chars
create text  #chars allot
create samples  97 c, 120 c, 32 c, 49 c, 55 c, 43 c, 32 c, 101 c,
create transitions  0 c, 1 c, 2 c, 0 c,  0 c, 1 c, 1 c, 0 c,  0 c, 1 c, 2 c, 0 c,
variable state0  variable names  variable number0  variable total

: between? ( n low high -- flag )  >r over > 0= swap r> > 0= and ;
: class ( char -- class )
  dup 32 = if  drop 0 exit  then
  dup 97 122 between? if  drop 1 exit  then
  48 57 between? if 2 else 3 then ;
: in-gap ( char -- )  drop  number0 @ total +!  0 number0 ! ;
: in-name ( char -- )  names @ + 4095 and names ! ;
: in-number ( char -- )  48 -  number0 @ 10 * + 255 and number0 ! ;
create actions  ' in-gap , ' in-name , ' in-number ,
: feed ( char -- )
  dup class  state0 @ 4 * + transitions + c@  dup state0 !  cells actions + @ execute ;
: bench ( seed -- u )
  #chars 0 do  5 * 13 + 32767 and  dup 8 rshift 7 and samples + c@  text i + c!  loop  drop
  0 state0 !  0 names !  0 number0 !  0 total !
  #chars 0 do  text i + c@ feed  loop  names @ total @ + 32767 and ;
