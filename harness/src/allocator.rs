//! Tuning glibc's allocator. Its settings hold for the whole process, so only the command may change them.

#![cfg_attr(not(all(target_os = "linux", target_env = "gnu")), allow(dead_code))]

use std::sync::atomic::{AtomicBool, Ordering};

static OWNS_PROCESS: AtomicBool = AtomicBool::new(false);

/// The most that a thread keeps of what it has freed, and the share of a budget that it may keep.
const MOST_KEPT: u64 = 64 << 20;
const KEPT_SHARE: u64 = 64;

#[derive(Clone, Copy)]
enum Setting {
    MapThreshold,
    TrimThreshold,
    MostArenas,
}

/// Says that the process runs the command line, and is no host of the library.
pub(crate) fn own_process() {
    OWNS_PROCESS.store(true, Ordering::Relaxed);
    keep_freed_buffers(u64::MAX);
}

/// By default glibc hands a frame's buffers back to the system and faults them in again for the next frame.
/// This lets each thread keep a small share of a budget.
pub(crate) fn keep_freed_buffers(budget: u64) {
    let kept = (budget / KEPT_SHARE).min(MOST_KEPT) as i32;
    set(Setting::MapThreshold, kept / 4);
    set(Setting::TrimThreshold, kept);
}

/// Keeps each thread from taking addresses for an arena of its own. Gives the bytes of them that it still takes.
pub(crate) fn share_one_arena() -> u64 {
    const ARENA: u64 = 64 << 20;
    set(Setting::MostArenas, 1);
    if OWNS_PROCESS.load(Ordering::Relaxed) { 0 } else { ARENA }
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code, reason = "std has no access to the allocator's settings")]
fn set(setting: Setting, value: i32) {
    let parameter = match setting {
        Setting::MapThreshold => libc::M_MMAP_THRESHOLD,
        Setting::TrimThreshold => libc::M_TRIM_THRESHOLD,
        Setting::MostArenas => libc::M_ARENA_MAX,
    };
    if OWNS_PROCESS.load(Ordering::Relaxed) {
        // SAFETY: this call takes no pointer.
        unsafe { libc::mallopt(parameter, value) };
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
fn set(_: Setting, _: i32) {}

/// glibc keeps freed memory for the thread that freed it, where the next job may not be. This changes no setting.
#[allow(unsafe_code, reason = "std has no way to ask this of the allocator")]
pub(crate) fn return_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: this call takes no pointer.
    unsafe {
        libc::malloc_trim(0);
    }
}
