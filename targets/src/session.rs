//! One run of an image, from reset to its end.

use crossforth_image::{Image, Marks};
use crossforth_ir::CellModel;

use crate::deadlock::DeadlockReport;
use crate::{Breakpoints, Console, Emulator, EmulatorOptions, Stop, Target};

/// Why a session stopped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum End {
    /// The entry word returned, or the program said `bye`.
    Exit,
    /// The instruction at an address given to [`Session::stop_at`] is about to execute.
    StopAt,
    /// The cycle limit was reached. The run can go on.
    CycleLimit,
    /// The program waits for a key, and the input has ended.
    InputEnded,
    /// The program jumps to the same instruction for ever.
    Spinning,
    /// Nothing caught a `throw` with this code.
    Uncaught(i64),
    /// The program did something that fails on the chip, or said that it had failed.
    Fault(String),
}

/// An emulator, and what the image's marks tell of the program in it.
pub struct Session {
    /// The processor.
    pub emulator: Box<dyn Emulator>,
    /// Cycles from the call of the entry word to its return, once it has returned.
    pub entry_cycles: Option<u64>,
    /// The data stack when the entry word returned, top last.
    pub stack: Option<Vec<u32>>,
    entered_at: u64,
    cell: CellModel,
    marks: Marks,
    stops: Vec<u32>,
    breakpoints: Breakpoints,
    deadlock: Option<DeadlockReport>,
}

impl Session {
    /// The processor just after reset, with the image loaded.
    pub fn start(target: &dyn Target, image: &Image, options: &EmulatorOptions) -> Result<Self, String> {
        let mut session = Self {
            emulator: target.emulator(image, options)?,
            entry_cycles: None,
            stack: None,
            entered_at: 0,
            cell: target.processor().cell,
            marks: image.marks.clone(),
            stops: Vec::new(),
            breakpoints: Breakpoints::from_iter([]),
            deadlock: DeadlockReport::new(target, image),
        };
        session.stop_at(&[]);
        Ok(session)
    }

    /// Replaces the code addresses at which the run ends with [`End::StopAt`].
    pub fn stop_at(&mut self, addresses: &[u32]) {
        self.stops = addresses.to_vec();
        let stuck = self.deadlock.as_ref().map(|report| report.point);
        self.breakpoints = addresses_of(&self.marks).chain(stuck).chain(addresses.iter().copied()).collect();
    }

    /// Runs until the program ends, or until `cycle_limit` cycles have passed since reset.
    pub fn run(&mut self, console: &mut dyn Console, cycle_limit: u64) -> End {
        loop {
            let end = match self.emulator.run(console, &self.breakpoints, cycle_limit) {
                Stop::Breakpoint => self.arrive().or_else(|| self.step(console)),
                stop => Some(self.end_of(stop)),
            };
            if let Some(end) = end {
                return end;
            }
        }
    }

    /// Like [`Session::run`], but slower: `watch` sees the processor before every instruction.
    pub fn run_watched(
        &mut self,
        console: &mut dyn Console,
        cycle_limit: u64,
        watch: &mut dyn FnMut(&dyn Emulator),
    ) -> End {
        loop {
            if let Some(end) = self.arrive() {
                return end;
            }
            if self.emulator.cycles() >= cycle_limit {
                return End::CycleLimit;
            }
            watch(&*self.emulator);
            if let Some(end) = self.step(console) {
                return end;
            }
        }
    }

    /// Whether the program ended in a deadlock, whose message already says where each task is.
    pub fn is_deadlocked(&self) -> bool {
        self.deadlock.as_ref().and_then(DeadlockReport::message).is_some()
    }

    /// Executes one instruction, whatever marks or stops lie at it.
    pub fn step(&mut self, console: &mut dyn Console) -> Option<End> {
        self.emulator.step(console).map(|stop| self.end_of(stop))
    }

    /// Takes note of the marks at the next instruction.
    fn arrive(&mut self) -> Option<End> {
        let pc = self.emulator.pc();
        if !self.breakpoints.contains(pc) {
            return None;
        }
        if self.marks.entry_call.contains(&pc) {
            self.entered_at = self.emulator.cycles();
        }
        if self.marks.entry_return.contains(&pc) {
            self.entry_cycles = Some(self.emulator.cycles() - self.entered_at);
            self.stack = Some(self.emulator.data_stack());
        }
        if let Some(report) = self.deadlock.as_mut().filter(|report| report.point == pc) {
            report.note(&*self.emulator);
        }
        if self.stops.contains(&pc) {
            Some(End::StopAt)
        } else if self.marks.uncaught.contains(&pc) {
            let code = self.cell.signed(self.emulator.data_stack().pop().unwrap_or(0));
            let deadlock = self.deadlock.as_ref().and_then(DeadlockReport::message);
            Some(deadlock.map_or(End::Uncaught(code), End::Fault))
        } else {
            self.marks.exit.contains(&pc).then_some(End::Exit)
        }
    }

    fn end_of(&self, stop: Stop) -> End {
        match stop {
            Stop::Breakpoint => End::StopAt,
            Stop::CycleLimit => End::CycleLimit,
            Stop::InputEnded => End::InputEnded,
            // A raw image has no marks, but `bye` leaves a true flag on the stack when it halts.
            Stop::Spinning
                if self.marks == Marks::default()
                    && self.emulator.data_stack().pop() == Some(self.cell.mask()) =>
            {
                End::Exit
            }
            Stop::Spinning => End::Spinning,
            Stop::Exited(true) => End::Exit,
            Stop::Exited(false) => End::Fault("the program told its host that it failed".into()),
            Stop::Fault(message) => End::Fault(message),
        }
    }
}

fn addresses_of(marks: &Marks) -> impl Iterator<Item = u32> {
    [&marks.entry_call, &marks.entry_return, &marks.exit, &marks.uncaught].into_iter().flatten().copied()
}
