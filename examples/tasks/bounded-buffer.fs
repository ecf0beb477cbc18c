\ RTDF's bounded buffer: a producer and a consumer of equal priority share a ring of ten characters.

require realtime.fs

10 constant capacity
capacity buffer: ring

:monitor positions
  0 value appended
  0 value removed
  : filled ( -- u )  appended removed - ;
monitor;

:monitor appending
  : append ( char -- )
    begin  filled capacity < until
    ring appended capacity mod + c!  appended 1+ to appended ;
monitor;

:monitor removing
  : remove ( -- char )
    begin  filled until
    ring removed capacity mod + c@  removed 1+ to removed ;
monitor;

sema done   0 done setsema

:task producer  [char] z 1+ [char] a do  i append  loop ;
:task consumer  26 0 do  remove emit  loop  cr  done signal ;

: main ( -- )  producer consumer  done wait ;
