\ The ring of awake tasks, given `(me)`, `(next@)` and `(next!)`.

: (link) ( n -- )  (me) (next@) over (next!)  (me) (next!) ;
: (before) ( n -- n' )  dup begin  2dup (next@) <> while  (next@)  repeat  nip ;

\ The task keeps its own link, so that it can still pass the turn on.
: (unlink) ( n -- )  dup (next@) swap (before) (next!) ;
