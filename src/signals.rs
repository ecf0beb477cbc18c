//! The signals that a user sends, which a run must notice so that it can give the terminal back.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, TERM_SIGNALS};

#[cfg(unix)]
const HANG_UP: &[i32] = &[signal_hook::consts::SIGHUP];
#[cfg(not(unix))]
const HANG_UP: &[i32] = &[];
/// Stands for a signal when the output is no longer read.
const NO_READER: usize = usize::MAX;

/// The last signal that asked us to stop, or 0. The handlers are set on first use.
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(|| {
    let flag = Arc::new(AtomicUsize::new(0));
    for &signal in TERM_SIGNALS.iter().chain(HANG_UP) {
        signal_hook::flag::register_usize(signal, flag.clone(), signal as usize).ok();
    }
    flag
});

/// Whether a signal such as Ctrl-C has come. From the first call on, such a signal no longer ends the process.
pub fn signalled() -> bool {
    SIGNAL.load(Ordering::Relaxed) != 0
}

/// Stops the run as a signal would, but with no signal to obey: nobody reads its output any more.
pub fn give_up() {
    SIGNAL.store(NO_READER, Ordering::Relaxed);
}

/// Forgets a Ctrl-C, and tells whether there was one.
pub fn take_interrupt() -> bool {
    SIGNAL.compare_exchange(SIGINT as usize, 0, Ordering::Relaxed, Ordering::Relaxed).is_ok()
}

/// Ends the process as the signal that came would have, if one did.
pub fn obey_signal() {
    if let Ok(signal @ 1..) = i32::try_from(SIGNAL.load(Ordering::Relaxed)) {
        signal_hook::low_level::emulate_default_handler(signal).ok();
    }
}
