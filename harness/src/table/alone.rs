//! Keeping polars off its global pool of threads.
//!
//! A forked child inherits that pool without its threads, and would wait for them for ever.

use polars_async::executor::ALLOW_RAYON_THREADS;

/// Runs it on a new thread, which belongs to no pool.
pub(crate) fn without_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = scope.spawn(|| {
            ALLOW_RAYON_THREADS.set(false);
            work()
        });
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
