\ t414: a region seemed unwritten although its address was rebuilt from its distance to another
variable veil  volatile
: hide ( x -- x )  veil ! veil @ ;
create near  1 , 2 ,
create far  3 , 4 ,
create farther  5 , 6 ,
: main ( -- x1 x2 )
  9  far near - hide  near + !
  8  farther near xor hide  near xor !
  far @  farther @ ;
