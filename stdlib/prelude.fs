\ The portable words that every program finds. Only what it uses is linked.

require arithmetic/single.fs
require memory.fs
require services.fs
require compiling.fs
require arithmetic/double.fs
require console.fs
require exceptions.fs
require dictionary.fs
require numbers.fs
require heap.fs
require strings.fs
require substitute.fs
require xchars.fs
require structures.fs
require tools.fs
require environment.fs
require gforth.fs
