\ Control structures. An item of the control-flow stack is one cell of the data stack.

: (control) ( x -- x )  (open-cells) 1 < if  (mismatch)  then ;

:target if ( -- orig )  (branch>) ;
:target ahead ( -- orig )  (jump>) ;
:target then ( orig -- )  (control) (resolve) ;
:target else ( orig -- orig' )  (control) (jump>) swap (resolve) ;
:target begin ( -- dest )  (label) ;
:target again ( dest -- )  (control) (jump,) ;
:target until ( dest -- )  (control) (branch,) ;
:target while ( dest -- orig dest )  (control) (branch>) swap ;
:target repeat ( orig dest -- )  postpone again  postpone then ;
:target cs-pick ( i*x u -- i*x x )  pick ;
:target cs-roll ( i*x u -- j*x )  roll ;

\ A loop begins with a jump to its end, which the way in passes by. `leave` jumps back to that one.
: (loop-begins) ( orig -- outer dest )  (way-out) @  (jump>) (way-out) !  swap (resolve) (label) ;
: (loop-ends) ( outer -- )  (way-out) @ postpone then  (way-out) !  (unloop,) ;

:target do ( -- outer dest )  (do,) (jump>) (loop-begins) ;
: (empty-range?) ( limit index -- flag limit index )  2dup = -rot ;
:target ?do ( -- outer dest )  postpone (empty-range?) (do,) (branch>) (loop-begins) ;
:target loop ( outer dest -- )  (control) (loop,) (control) (loop-ends) ;
:target +loop ( outer dest -- )  (control) (+loop,) (control) (loop-ends) ;
:target leave ( -- )  (way-out) @  dup 0= if  (mismatch)  then  (jump,) ;

:target case ( -- 0 )  0 ;
:target of ( -- orig )  (over=,) (branch>)  postpone drop ;
:target endof ( orig -- orig' )  postpone else ;
:target endcase ( 0 i*orig -- )  postpone drop  begin  (control) dup while  (resolve)  repeat  drop ;

:resident >r ( -- )  (>r,) ; immediate compile-only
:resident r> ( -- )  (r>,) ; immediate compile-only
:resident r@ ( -- )  (r@,) ; immediate compile-only
:resident i ( -- )  (i,) ; immediate compile-only
:resident j ( -- )  (j,) ; immediate compile-only
:resident unloop ( -- )  (unloop,) ; immediate compile-only
:resident rdrop ( -- )  (r>,) postpone drop ; immediate compile-only
:resident 2>r ( -- )  postpone swap (>r,) (>r,) ; immediate compile-only
:resident 2r> ( -- )  (r>,) (r>,) postpone swap ; immediate compile-only
:resident 2r@ ( -- )  (r>,) (r@,) postpone over (>r,) postpone swap ; immediate compile-only
