\ Parallel processes in the manner of tForth and occam, on the chip's own scheduler, channels and timers.

require parallel/priorities.fs
require parallel/processes.fs
require parallel/console.fs
require parallel/channels.fs
require parallel/par.fs
require parallel/select.fs
require parallel/named.fs
