//! The words that are steps of the IR.

use crossforth_ir::stack::{Shuffle, Step};
use crossforth_ir::{Access, Binary, Mark, Primitive, Wide};

use crate::Compiler;
use crate::cell::Cell;
use crate::dictionary::Behaviour;
use crate::fault::Outcome;

const fn shuffle(inputs: u8, outputs: &[u8]) -> Step<Cell> {
    Step::Shuffle(Shuffle::new(inputs, outputs))
}

const fn binary(operation: Binary) -> Step<Cell> {
    Step::Primitive(Primitive::Binary(operation))
}

const fn wide(operation: Wide) -> Step<Cell> {
    Step::Primitive(Primitive::Wide(operation))
}

pub(super) const DROP: Step<Cell> = Step::Shuffle(Shuffle::DROP);
pub(super) const SWAP: Step<Cell> = Step::Shuffle(Shuffle::SWAP);
pub(super) const TWO_DUP: Step<Cell> = shuffle(2, &[0, 1, 0, 1]);
pub(super) const TWO_TO_RETURN: [Step<Cell>; 3] = [SWAP, Step::ToReturn, Step::ToReturn];
pub(super) const UNLOOP: [Step<Cell>; 4] = [Step::FromReturn, DROP, Step::FromReturn, DROP];
pub(super) const FETCH: Step<Cell> = Step::Primitive(Primitive::Load(Access::Cell));
pub(super) const STORE: Step<Cell> = Step::Primitive(Primitive::Store(Access::Cell));

const STEPS: &[(&str, &str, Step<Cell>)] = &[
    ("drop", "x --", DROP),
    ("dup", "x -- x x", Step::Shuffle(Shuffle::DUP)),
    ("swap", "x1 x2 -- x2 x1", SWAP),
    ("over", "x1 x2 -- x1 x2 x1", Step::Shuffle(Shuffle::OVER)),
    ("nip", "x1 x2 -- x2", shuffle(2, &[1])),
    ("tuck", "x1 x2 -- x2 x1 x2", shuffle(2, &[1, 0, 1])),
    ("rot", "x1 x2 x3 -- x2 x3 x1", shuffle(3, &[1, 2, 0])),
    ("-rot", "x1 x2 x3 -- x3 x1 x2", shuffle(3, &[2, 0, 1])),
    ("2drop", "x1 x2 --", shuffle(2, &[])),
    ("2dup", "x1 x2 -- x1 x2 x1 x2", TWO_DUP),
    ("2swap", "x1 x2 x3 x4 -- x3 x4 x1 x2", shuffle(4, &[2, 3, 0, 1])),
    ("2over", "x1 x2 x3 x4 -- x1 x2 x3 x4 x1 x2", shuffle(4, &[0, 1, 2, 3, 0, 1])),
    ("2nip", "x1 x2 x3 x4 -- x3 x4", shuffle(4, &[2, 3])),
    ("2tuck", "x1 x2 x3 x4 -- x3 x4 x1 x2 x3 x4", shuffle(4, &[2, 3, 0, 1, 2, 3])),
    ("2rot", "x1 x2 x3 x4 x5 x6 -- x3 x4 x5 x6 x1 x2", shuffle(6, &[2, 3, 4, 5, 0, 1])),
    ("pick", "xu ... x0 u -- xu ... x0 xu", Step::Pick),
    ("roll", "xu ... x0 u -- ... x0 xu", Step::Roll),
    ("depth", "-- +n", Step::Depth),
    ("+", "n1 n2 -- n3", binary(Binary::Add)),
    ("-", "n1 n2 -- n3", binary(Binary::Sub)),
    ("*", "n1 n2 -- n3", binary(Binary::Mul)),
    ("and", "x1 x2 -- x3", binary(Binary::And)),
    ("or", "x1 x2 -- x3", binary(Binary::Or)),
    ("xor", "x1 x2 -- x3", binary(Binary::Xor)),
    ("lshift", "x1 u -- x2", binary(Binary::Shl)),
    ("rshift", "x1 u -- x2", binary(Binary::Shr)),
    ("arshift", "n1 u -- n2", binary(Binary::Sar)),
    ("=", "x1 x2 -- flag", binary(Binary::Eq)),
    ("<>", "x1 x2 -- flag", binary(Binary::Ne)),
    ("<", "n1 n2 -- flag", binary(Binary::Lt)),
    (">=", "n1 n2 -- flag", binary(Binary::Ge)),
    ("u<", "u1 u2 -- flag", binary(Binary::ULt)),
    ("u>=", "u1 u2 -- flag", binary(Binary::UGe)),
    ("um*", "u1 u2 -- ud", wide(Wide::UMul)),
    ("m*", "n1 n2 -- d", wide(Wide::SMul)),
    ("um/mod", "ud u1 -- remainder quotient", wide(Wide::UmDivMod)),
    ("u/mod", "u1 u2 -- remainder quotient", wide(Wide::UDivMod)),
    ("/mod", "n1 n2 -- remainder quotient", wide(Wide::DivMod)),
    ("@", "a-addr -- x", FETCH),
    ("!", "x a-addr --", STORE),
    ("io@", "port -- x", Step::Primitive(Primitive::PortIn)),
    ("io!", "x port --", Step::Primitive(Primitive::PortOut)),
    ("execute", "i*x xt -- j*x", Step::Execute),
    ("catch", "i*x xt -- j*x 0 | i*x n", Step::Catch),
    ("throw", "n --", Step::Throw),
    ("(opaque)", "x -- x", Step::Primitive(Primitive::Opaque)),
    ("(mark-exit)", "--", Step::Mark(Mark::Exit)),
    ("(mark-uncaught)", "n --", Step::Mark(Mark::Uncaught)),
];

const RETURN_STACK: &[(&str, &str, &[Step<Cell>])] = &[
    (">r", "x -- ; R: -- x", &[Step::ToReturn]),
    ("r>", "-- x ; R: x --", &[Step::FromReturn]),
    ("r@", "-- x ; R: x -- x", &[Step::CopyReturn(0)]),
    ("rdrop", "-- ; R: x --", &[Step::FromReturn, DROP]),
    ("2>r", "x1 x2 -- ; R: -- x1 x2", &TWO_TO_RETURN),
    ("2r>", "-- x1 x2 ; R: x1 x2 --", &[Step::FromReturn, Step::FromReturn, SWAP]),
    ("2r@", "-- x1 x2 ; R: x1 x2 -- x1 x2", &[Step::CopyReturn(1), Step::CopyReturn(0)]),
    ("2rdrop", "-- ; R: x1 x2 --", &UNLOOP),
    ("i", "-- n", &[Step::CopyReturn(0)]),
    ("i'", "-- limit", &[Step::CopyReturn(1)]),
    ("j", "-- n", &[Step::CopyReturn(2)]),
    ("k", "-- n", &[Step::CopyReturn(4)]),
    ("unloop", "-- ; R: limit index --", &UNLOOP),
    // Locals are not on the return stack, and go with their frame.
    ("unlocal", "--", &[]),
];

pub(super) fn install(compiler: &mut Compiler) -> Outcome {
    for &(name, effect, step) in STEPS {
        compiler.define_built_in(name, effect, Behaviour::Steps([step].into()));
    }
    for &(name, effect, steps) in RETURN_STACK {
        let word = compiler.define_built_in(name, effect, Behaviour::Steps(steps.into()));
        compiler.dictionary[word].compile_only = true;
    }
    let exit = compiler.define_built_in("exit", "--", Behaviour::Exit);
    compiler.dictionary[exit].compile_only = true;
    let (fetch, store) = match compiler.model.units {
        1 => (FETCH, vec![SWAP, Step::Literal(Cell::plain(0xFF)), binary(Binary::And), SWAP, STORE]),
        _ => (
            Step::Primitive(Primitive::Load(Access::Byte)),
            vec![Step::Primitive(Primitive::Store(Access::Byte))],
        ),
    };
    compiler.define_built_in("c@", "c-addr -- char", Behaviour::Steps([fetch].into()));
    compiler.define_built_in("c!", "char c-addr --", Behaviour::Steps(store.into()));
    compiler.define_constant("cell", "-- n", Cell::plain(compiler.model.units));
    compiler.define_constant("cell-bits", "-- n", Cell::plain(compiler.model.bits));
    Ok(())
}
