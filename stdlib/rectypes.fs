\ The recognizer words of the fourth draft (2017), on top of the present ones.
\ A draft's postpone action only compiles the data; the system then appends the compile action.

: (postponer) ( post-xt compile-xt -- xt )
  2>r :noname  r> r> compile,  ]] literal compile, ; [[ ;

: rectype: ( interpret-xt compile-xt post-xt "name" -- )  over (postponer) translate: ;

: rectype>int ( rectype -- xt )  @ ;
: rectype>comp ( rectype -- xt )  cell+ @ ;
\ Unlike the draft's, this action does all of `postpone`.
: rectype>post ( rectype -- xt )  2 cells + @ ;

translate-none constant rectype-null ( -- 0 )
translate-cell constant rectype-num ( -- rectype )
translate-dcell constant rectype-dnum ( -- rectype )
translate-name constant rectype-nt ( -- rectype )
translate-string constant rectype-string ( -- rectype )

:noname ( i*x xt n -- j*x )  drop execute ;
:noname ( i*x xt n -- j*x )  0> if  execute  else  compile,  then ;
:noname ( xt n -- )  postpone 2literal ;
rectype: rectype-xt ( -- rectype )

: rec-find ( c-addr u -- xt 1|-1 rectype-xt | rectype-null )
  find-name dup if  name>compile ['] execute = if 1 else -1 then  rectype-xt  then ;
synonym rec-num rec-number
synonym rec-nt rec-name

: forth-recognizer ( -- stack )  action-of rec-forth ;
: stack ( size -- stack )  drop  0 noname rec-sequence:  latestxt ;
: recognize ( c-addr u stack -- i*x rectype | rectype-null )  execute ;
synonym get-stack get-recs
synonym set-stack set-recs
