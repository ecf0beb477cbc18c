//! The T800's floating-point unit.

use std::cmp::Ordering;

use crossforth_targets::Stop;
use rustc_apfloat::Round;

use super::Computer;
use super::memory::Trap;
use super::real::{Arithmetic, Checked, Real};
use crate::isa::{FpuEntry, Operation};

#[derive(Clone)]
pub struct Fpu {
    /// FA, FB and FC.
    stack: [Real; 3],
    error: bool,
    /// Holds for one instruction.
    round: Round,
}

impl Fpu {
    pub fn new(error: bool) -> Self {
        Self { stack: [Real::single(0); 3], error, round: Round::NearestTiesToEven }
    }

    pub fn round_to_nearest(&mut self) -> Round {
        std::mem::replace(&mut self.round, Round::NearestTiesToEven)
    }

    pub fn scramble(&mut self, junk: u32) {
        self.stack = [Real::single(junk); 3];
    }

    fn push(&mut self, real: Real) {
        self.stack = [real, self.stack[0], self.stack[1]];
    }

    fn pop(&mut self, junk: Real) -> Real {
        let [top, second, third] = self.stack;
        self.stack = [second, third, junk];
        top
    }

    fn replace_top(&mut self, (real, failed): Checked) {
        self.stack[0] = real;
        self.error |= failed;
    }
}

impl Computer {
    pub(super) fn operate_fpu(&mut self, operation: Operation) -> Result<(), Stop> {
        use Operation::*;
        let round = self.fpu.round_to_nearest();
        let [top, second, third] = self.fpu.stack;
        let (junk, lost) = (self.junk(), if self.strict { Real::single(self.junk()) } else { third });
        let is_double = matches!(operation, Fpldnldb | Fpldnldbi | Fpldzerodb | Fpldnladddb | Fpldnlmuldb);
        match operation {
            Fpldnlsn | Fpldnldb => self.load_real(is_double)?,
            Fpldnlsni | Fpldnldbi => {
                let base = self.registers.pop(junk);
                self.registers.a = base.wrapping_add(self.registers.a << (2 + u32::from(is_double)));
                self.load_real(is_double)?;
            }
            Fpldzerosn | Fpldzerodb => self.fpu.push(Real { bits: 0, is_double }),
            Fpi32tor32 | Fpi32tor64 | Fpb32tor64 => {
                let word = self.memory.word(self.registers.pop(junk))?;
                let integer = if operation == Fpb32tor64 { word.into() } else { i64::from(word as i32) };
                self.fpu.push(Real::from_integer(integer, operation != Fpi32tor32, round));
            }
            Fpstnlsn | Fpstnldb | Fpstnli32 => {
                let address = self.registers.pop(junk);
                self.memory.set_word(
                    address,
                    if operation == Fpstnli32 { top.low_word() } else { top.bits as u32 },
                )?;
                if operation == Fpstnldb {
                    self.memory.set_word(address.wrapping_add(4), (top.bits >> 32) as u32)?;
                }
                self.fpu.pop(lost);
            }
            Fpdup => self.fpu.push(top),
            Fprev => self.fpu.stack.swap(0, 1),
            Fpadd => self.combine_reals(Arithmetic::Add, round, lost)?,
            Fpsub => self.combine_reals(Arithmetic::Subtract, round, lost)?,
            Fpmul | Fpdiv => {
                let (arithmetic, extra) =
                    if operation == Fpmul { (Arithmetic::Multiply, 7) } else { (Arithmetic::Divide, 15) };
                self.cycles += if top.is_double { extra } else { 0 };
                self.combine_reals(arithmetic, round, lost)?;
            }
            Fpldnladdsn | Fpldnladddb | Fpldnlmulsn | Fpldnlmuldb => {
                self.load_real(is_double)?;
                let adds = matches!(operation, Fpldnladdsn | Fpldnladddb);
                self.combine_reals(if adds { Arithmetic::Add } else { Arithmetic::Multiply }, round, lost)?;
            }
            // The first step does all the work, and each says that it has finished.
            Fpremfirst | Fpremstep => {
                if operation == Fpremfirst {
                    self.combine_reals(Arithmetic::Remainder, round, lost)?;
                    self.fpu.stack[1] = lost;
                }
                self.registers.push(1);
            }
            Fpgt | Fpeq => {
                self.check_formats()?;
                let wanted = if operation == Fpgt { Ordering::Greater } else { Ordering::Equal };
                self.registers.push(u32::from(second.compare(top) == wanted));
                self.fpu.error |= !top.is_finite() || !second.is_finite();
                self.fpu.stack = [third, lost, lost];
            }
            Fpordered => self.registers.push(u32::from(!top.is_nan() && !second.is_nan())),
            Fpnan => self.registers.push(top.is_nan().into()),
            Fpnotfinite => self.registers.push(u32::from(!top.is_finite())),
            Fpint | Fprtoi32 => {
                self.fpu.replace_top(top.whole(round));
                self.fpu.error |= operation == Fprtoi32 && !self.fpu.stack[0].fits_integer(32);
            }
            Fptesterr => self.registers.push(u32::from(!std::mem::take(&mut self.fpu.error))),
            Fpchkerr if self.fpu.error => self.set_error()?,
            Fpchkerr => {}
            _ => {
                let code = self.registers.pop(junk);
                let entry = FpuEntry::from_code(code).filter(|entry| entry.is_on(self.board.chip));
                let entry =
                    entry.ok_or_else(|| Stop::Fault(format!("`fpentry` has no operation ${code:X}")))?;
                self.cycles += u64::from(entry.cycles());
                self.fpu.enter(entry, round, lost);
            }
        }
        Ok(())
    }

    /// Pushes the number that A points at, and pops A.
    fn load_real(&mut self, is_double: bool) -> Result<(), Trap> {
        let address = self.registers.pop(self.junk());
        let high = if is_double { self.memory.word(address.wrapping_add(4))? } else { 0 };
        self.fpu
            .push(Real { bits: u64::from(high) << 32 | u64::from(self.memory.word(address)?), is_double });
        Ok(())
    }

    fn check_formats(&self) -> Result<(), Stop> {
        if self.strict && self.fpu.stack[0].is_double != self.fpu.stack[1].is_double {
            return Err(Stop::Fault("a floating-point operation on a single and a double".into()));
        }
        Ok(())
    }

    fn combine_reals(&mut self, arithmetic: Arithmetic, round: Round, lost: Real) -> Result<(), Stop> {
        self.check_formats()?;
        let right = self.fpu.pop(lost);
        self.fpu.replace_top(self.fpu.stack[0].combine(arithmetic, right, round));
        Ok(())
    }
}

impl Fpu {
    fn enter(&mut self, entry: FpuEntry, round: Round, lost: Real) {
        use FpuEntry::*;
        let top = self.stack[0];
        match entry {
            Rn => {}
            Rz => self.round = Round::TowardZero,
            Rp => self.round = Round::TowardPositive,
            Rm => self.round = Round::TowardNegative,
            // The last step does all the work.
            Sqrtfirst | Sqrtstep => self.stack = [top, lost, lost],
            Sqrtlast => self.replace_top(top.root(round)),
            R32tor64 => self.replace_top((top.widened(), !top.is_finite())),
            R64tor32 => self.replace_top(top.narrowed(round)),
            Noround => self.stack[0] = top.truncated(),
            Abs => self.replace_top((top.with_sign(false), !top.is_finite())),
            Mulby2 => self.replace_top(top.scaled(1, round)),
            Divby2 => self.replace_top(top.scaled(-1, round)),
            Expinc32 => self.replace_top(top.scaled(32, round)),
            Expdec32 => self.replace_top(top.scaled(-32, round)),
            Chki32 => self.error |= !top.fits_integer(32),
            Chki64 => self.error |= !top.fits_integer(64),
            Seterr | Clrerr => self.error = entry == Seterr,
        }
    }
}
