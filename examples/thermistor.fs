\ Converts between the resistance of an NTC thermistor and its temperature, in one-cell floats:
\   T = B / ln(R / r∞)      R = r∞ * e^(B / T)      r∞ = R0 * e^(-B / T0)
\ The sensor is that of K. Schleisiek, "uCore goes floating point", 2015.
\
\   crossforth run examples/thermistor.fs -t ucore32f

require cell-float.fs

3892 float constant b-factor  \ kelvins
298 float constant t0         \ kelvins
10000 float constant r0       \ ohms at t0
27300 constant freezing       \ hundredths of a kelvin

\ Worked out while compiling, with the same bits as the target would get.
r0  b-factor t0 f/ fnegate fexp  f* constant r-infinity

: r>t ( ohms -- centidegrees )
  b-factor  swap float r-infinity f/ fln  f/  100 fscale integer  freezing - ;

: t>r ( centidegrees -- ohms )
  b-factor  swap freezing + float -100 fscale  f/ fexp  r-infinity f* integer ;

: .celsius ( centidegrees -- )  dup abs 0 <# # # [char] . hold #s rot sign #>  8 over - spaces type ;

: .row ( ohms -- )  dup 6 .r  r>t dup .celsius  t>r 7 .r  cr ;

: main ( -- )  ."   ohms celsius   back" cr  51 1 do  i 1000 * .row  loop ;
