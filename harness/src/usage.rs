//! The time and memory that a codec takes, counted on the thread that runs it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::time::Instant;

use meshbench_codecs::{Cost, Input};
use serde::{Deserialize, Serialize};

/// Sizes are shown in decimal megabytes.
pub(crate) const MEGABYTE: f64 = 1e6;

/// The bytes of a position or a triangle in memory.
pub(crate) const TRIPLE_BYTES: u64 = 12;

/// Windows counts processor time in units of 100 ns.
#[cfg(windows)]
pub(crate) const WINDOWS_TICKS_A_SECOND: f64 = 1e7;

thread_local! {
    static HEAP_NOW: Cell<isize> = const { Cell::new(0) };
    static HEAP_PEAK: Cell<isize> = const { Cell::new(0) };
    static HEAP_BEFORE: Cell<isize> = const { Cell::new(0) };
    static LAP: Cell<Option<Moment>> = const { Cell::new(None) };
    static COMMANDS: Cell<Option<Usage>> = const { Cell::new(None) };
    static HELPERS: Cell<Option<Usage>> = const { Cell::new(None) };
}

/// The system allocator with a count for each thread. As the global allocator it fills the
/// `peak_memory` column, which otherwise stays empty for codecs in Rust.
pub struct CountingAllocator;

fn count(change: isize) {
    HEAP_NOW.set(HEAP_NOW.get().wrapping_add(change));
    HEAP_PEAK.set(HEAP_PEAK.get().max(HEAP_NOW.get()));
}

#[allow(unsafe_code, reason = "an allocator cannot be written without it")]
// SAFETY: every call goes unchanged to the system allocator, and the counters never allocate.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size as isize - layout.size() as isize);
        unsafe { System.realloc(pointer, layout, size) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Usage {
    pub seconds: f64,
    pub cpu_seconds: Option<f64>,
    /// Bytes; zero if unknown.
    pub memory: u64,
    /// Whether this is the usage of external commands.
    pub is_external: bool,
}

/// The thread's clocks and heap when a lap began.
#[derive(Clone, Copy)]
struct Moment {
    time: Instant,
    cpu_seconds: f64,
    heap: isize,
}

impl Moment {
    fn now() -> Self {
        Self {
            time: Instant::now(),
            cpu_seconds: thread_cpu_seconds().unwrap_or(0.0),
            heap: HEAP_NOW.get(),
        }
    }
}

/// This thread's cost since the last call.
pub(crate) fn lap() -> Cost {
    let now = Moment::now();
    let start = LAP.replace(Some(now)).unwrap_or(now);
    Cost {
        seconds: now.time.duration_since(start.time).as_secs_f64(),
        cpu_seconds: now.cpu_seconds - start.cpu_seconds,
        peak: (HEAP_PEAK.replace(now.heap) - start.heap) as i64,
        kept: (now.heap - start.heap) as i64,
    }
}

/// Keeps the harness's work out of a codec's time, and out of its memory as far as that is given back.
pub(crate) fn aside<T>(work: impl FnOnce() -> T) -> T {
    let before = Moment::now();
    let peak = HEAP_PEAK.get();
    let result = work();
    let after = Moment::now();
    HEAP_PEAK.set(peak.max(after.heap));
    if let Some(mut start) = LAP.get() {
        start.time += after.time.duration_since(before.time);
        start.cpu_seconds += after.cpu_seconds - before.cpu_seconds;
        LAP.set(Some(start));
    }
    result
}

/// What this thread has taken since [`of`] began, and not given back.
pub(crate) fn heap_in_use() -> u64 {
    (HEAP_NOW.get() - HEAP_BEFORE.get()).max(0) as u64
}

impl Usage {
    /// Of both, one after the other.
    fn then(self, later: Self) -> Self {
        Self {
            seconds: self.seconds + later.seconds,
            cpu_seconds: self.cpu_seconds.zip(later.cpu_seconds).map(|(a, b)| a + b),
            memory: self.memory.max(later.memory),
            ..self
        }
    }
}

/// Records an external command. Those then count in place of the thread, which only moves files.
pub(crate) fn add_command(command: Usage) {
    let sum = COMMANDS.get().map_or(command, |so_far| so_far.then(command));
    COMMANDS.set(Some(Usage { is_external: true, ..sum }));
}

/// Records a program that a codec waited for, such as ffmpeg. It counts on top of the codec.
pub(crate) fn add_helper(helper: Usage) {
    HELPERS.set(Some(HELPERS.get().map_or(helper, |so_far| so_far.then(helper))));
}

pub(crate) fn of<T>(work: impl FnOnce() -> T) -> (T, Usage) {
    begin();
    let result = work();
    (result, usage_from(lap()))
}

/// What an encode would take with nothing shared. The input must be metered by [`lap`].
pub(crate) fn of_encoding<T>(input: &Input, work: impl FnOnce() -> T) -> (T, Usage) {
    input.take_cost();
    begin();
    let result = work();
    (result, usage_from(input.take_cost()))
}

fn begin() {
    HEAP_BEFORE.set(HEAP_NOW.get());
    COMMANDS.set(None);
    HELPERS.set(None);
    lap();
}

fn usage_from(cost: Cost) -> Usage {
    let own = Usage {
        seconds: cost.seconds,
        cpu_seconds: thread_cpu_seconds().map(|_| cost.cpu_seconds.max(0.0)),
        memory: cost.peak.max(0) as u64,
        is_external: false,
    };
    match (COMMANDS.take(), HELPERS.take()) {
        (commands, None) => commands.unwrap_or(own),
        (Some(commands), Some(helpers)) => commands.then(helpers),
        // The thread's clock ran while it waited, and it held its memory meanwhile.
        (None, Some(helpers)) => {
            Usage { seconds: own.seconds, memory: own.memory + helpers.memory, ..own.then(helpers) }
        }
    }
}

#[cfg(unix)]
#[allow(unsafe_code, reason = "std has no clock of processor time")]
fn thread_cpu_seconds() -> Option<f64> {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is good for the call.
    let status = unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &raw mut time) };
    (status == 0).then(|| time.tv_sec as f64 + time.tv_nsec as f64 / 1e9)
}

#[cfg(windows)]
#[allow(unsafe_code, reason = "std has no clock of processor time")]
fn thread_cpu_seconds() -> Option<f64> {
    use windows_sys::Win32::Foundation::FILETIME;
    use windows_sys::Win32::System::Threading::{GetCurrentThread, GetThreadTimes};

    let mut times = [FILETIME::default(); 4];
    let [created, exited, kernel, user] = &mut times;
    // SAFETY: the pointers are good for the call.
    let status = unsafe { GetThreadTimes(GetCurrentThread(), created, exited, kernel, user) };
    let ticks = |time: &FILETIME| {
        u64::from(time.dwHighDateTime) << u32::BITS | u64::from(time.dwLowDateTime)
    };
    (status != 0).then(|| (ticks(kernel) + ticks(user)) as f64 / WINDOWS_TICKS_A_SECOND)
}
