\ The resident system. It is read after the program, whose words it names, and only the target ever runs it.
\
\ `:target` gives a word of the compiler its target code, for the prompt and for cross-compiled callers alike.
\ `:resident` says what a name means at the prompt, where the word itself cannot serve.

require resident/dictionary.fs
require resident/generator.fs
require resident/input.fs
require resident/compiler.fs
require resident/control.fs
require resident/defining.fs
require resident/extensions.fs
require resident/locals.fs
require resident/interpreter.fs
require resident/recognizers.fs
require resident/prompt.fs
require resident/names.fs
