//! Ending on a signal without leaving temporary files behind.

/// A shell reports a death by a signal as this plus the signal's number.
#[cfg(unix)]
const SIGNALLED: i32 = 128;

#[cfg(unix)]
pub(super) fn watch() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXCPU, SIGXFSZ};

    // `nohup` and a shell's `&` ask that a signal be ignored.
    let watched = [SIGHUP, SIGINT, SIGTERM, SIGXCPU, SIGXFSZ]
        .into_iter()
        .filter(|&signal| !is_ignored(signal));
    let Ok(mut signals) = signal_hook::iterator::Signals::new(watched) else { return };
    let wait = move || {
        // A write past `ulimit -f` then fails like any other, with a message.
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            meshbench_datasets::temporary::remove_all();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
            std::process::exit(SIGNALLED + signal);
        }
    };
    let _ = std::thread::Builder::new().stack_size(256 << 10).spawn(wait);
}

#[cfg(unix)]
#[allow(unsafe_code, reason = "signal-hook cannot tell how a signal is handled")]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with a null action the call only reads.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action);
        action.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(not(unix))]
pub(super) fn watch() {}
