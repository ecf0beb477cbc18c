\ Runs the words of cell-float.fs on pseudo-random cells, once while compiling and once on the target, and prints a
\ digest of the results from each.

require cell-float.fs

variable seed  variable digest
: note ( x -- )  digest @ 33 * + digest ! ;
: random ( -- x )  seed @ 4093 * 12345 + dup seed !  dup 11 rshift xor ;

\ Often small, or with an exponent at either end.
: any ( -- x )
  random  random 7 and case
    0 of  random 31 and arshift  endof
    1 of  -256 and  endof
    2 of  255 or  endof
  endcase ;
: modest ( -- r )  random  random 7 and cell-bits - >float ;
: exponent ( -- e )  random 511 and 256 - ;

: instructions ( -- )
  any exponent normalize note note  any exponent >float note  overflow @ note  underflow @ note
  any float> note note  any any *. note  any 1 cell-bits 1- lshift or log2 note ;
: arithmetic ( -- )
  any any f+ note  any any f* note  any any f/ note  any fnegate note  any integer note  any any f< note
  modest modest f- note ;
: functions ( -- )  any fln note  modest fexp note  any fexp2 note  modest fsin note  modest fcos note ;

: all ( -- digest )  1 seed !  0 digest !  40 0 do  instructions arithmetic functions  loop  digest @ ;

all constant expected
: main ( -- )  expected u.  all u. ;
