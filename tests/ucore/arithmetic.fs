\ Does the arithmetic in which uCore differs from Forth on every pair of awkward numbers, once while compiling and
\ once on the target, and compares a digest of the results.

-1 1 rshift constant max-int
max-int invert constant min-int

create numbers
  0 , 1 , -1 , 2 , -2 , 7 , -7 , 63 , 64 , -64 , -65 , 8191 , 8192 ,
  max-int , max-int 1- , min-int , min-int 1+ ,  cell-bits 1- , cell-bits ,  numbers 1- , numbers , numbers 1+ ,
here numbers - 1 cells / constant #numbers

variable digest
: note ( x -- )  digest @ 33 * + digest ! ;

: comparisons ( a b -- )
  2dup < note  2dup > note  2dup u< note  2dup = note  2dup < if 1 note then  2dup u> if 2 note then
  2dup min note  over min-int < note  over 0> note  0 over < note  2drop ;
: bound, ( k -- )  >r  ]] dup [[ r@ lit, ]] >= note  dup [[ r@ lit, ]] <= note  dup [[ r> lit, ]] >= if 3 note then [[ ;
: bounds, ( -- )  min-int bound,  min-int 1+ bound,  -1 bound,  0 bound,  1 bound,  2 bound,  max-int bound,
  numbers bound, ;
: fixed-comparisons ( x -- )  [ bounds, ] drop ;
: shifts ( x u -- )
  2dup lshift note  2dup rshift note  arshift note ;
: fixed-shifts ( x -- )
  dup 2* note  dup 2/ note  dup 5 lshift note  dup 9 rshift note  dup 3 arshift note  cell-bits 1- arshift note ;
: products ( a b -- )  2dup * note  2dup um* note note  m* note note ;
: quotients ( a b -- )
  dup 0= if  2drop exit  then
  2dup u/mod note note  over min-int = over -1 = and if  2drop  else  /mod note note  then ;
: steps ( limit start -- )  0 -rot do  i note 1+  dup 3 = if leave then  -7 +loop  note ;

: all ( -- digest )
  0 digest !
  #numbers 0 do
    numbers i cells + @  dup fixed-shifts  dup fixed-comparisons
    #numbers 0 do
      dup numbers i cells + @
      2dup comparisons  2dup shifts  2dup products  2dup quotients  steps
    loop drop
  loop  digest @ ;

all constant expected
: main ( -- )  all expected = if ." same" else ." different" then  cr ;
