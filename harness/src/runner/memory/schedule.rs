//! Handing out jobs so that those in flight, with their originals, fit in memory together.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub(crate) struct Ticket {
    pub job: usize,
    pub sequence: usize,
    pub codec: String,
    pub need: u64,
}

pub(crate) struct Schedule {
    capacity: u64,
    /// For each sequence, its bytes if it is held in memory.
    held: Vec<Option<u64>>,
    state: Mutex<State>,
    freed: Condvar,
}

struct State {
    /// By sequence.
    waiting: Vec<Ticket>,
    /// The sequence of each job in flight.
    running: Vec<usize>,
    /// The sequences that are loaded.
    open: Vec<usize>,
    used: u64,
    /// How long each codec's last job on a sequence took; zero while its first is in flight.
    times: HashMap<(usize, String), Duration>,
}

/// A job's right to its memory, which ends when this is dropped.
pub(crate) struct Turn<'a> {
    schedule: &'a Schedule,
    pub job: usize,
    sequence: usize,
    codec: String,
    start: Instant,
    pub holds_original: bool,
    granted: AtomicU64,
    has_overflowed: AtomicBool,
}

impl Schedule {
    /// No ticket may need more than the capacity. `sizes` are the sequences' bytes.
    pub fn new(tickets: Vec<Ticket>, sizes: &[u64], capacity: u64) -> Self {
        let if_held = |(sequence, &size): (usize, &u64)| {
            let needs = tickets
                .iter()
                .filter(|ticket| ticket.sequence == sequence)
                .map(|ticket| ticket.need);
            (size + needs.max()? <= capacity).then_some(size)
        };
        let held = sizes.iter().enumerate().map(if_held).collect();
        let state = State {
            waiting: tickets,
            running: Vec::new(),
            open: Vec::new(),
            used: 0,
            times: HashMap::new(),
        };
        Self { capacity, held, state: Mutex::new(state), freed: Condvar::new() }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until a job of the earliest unfinished sequence fits. Sequences that are done with go to `close`.
    pub fn next(&self, close: impl Fn(usize)) -> Option<Turn<'_>> {
        let mut state = self.lock();
        loop {
            let State { waiting, running, open, used, times } = &mut *state;
            let current = waiting.first().map(|ticket| ticket.sequence);
            for done in open.extract_if(.., |sequence| {
                Some(*sequence) != current && !running.contains(sequence)
            }) {
                close(done);
                *used -= self.held[done].unwrap_or(0);
            }
            let sequence = current?;
            let opening =
                if open.contains(&sequence) { 0 } else { self.held[sequence].unwrap_or(0) };
            let candidates =
                waiting.iter().take_while(|ticket| ticket.sequence == sequence).enumerate();
            let fitting =
                candidates.filter(|(_, ticket)| *used + opening + ticket.need <= self.capacity);
            // One job of each codec shows how long it takes. Then the longest go first, so that no core idles at the end.
            let time = |ticket: &Ticket| {
                times.get(&(sequence, ticket.codec.clone())).copied().unwrap_or(Duration::MAX)
            };
            if let Some((place, _)) = fitting.min_by_key(|(_, ticket)| Reverse(time(ticket))) {
                let Ticket { job, codec, need, .. } = waiting.remove(place);
                times.entry((sequence, codec.clone())).or_default();
                *used += opening + need;
                running.push(sequence);
                if !open.contains(&sequence) {
                    open.push(sequence);
                }
                return Some(Turn {
                    schedule: self,
                    job,
                    sequence,
                    codec,
                    start: Instant::now(),
                    holds_original: self.held[sequence].is_some(),
                    granted: AtomicU64::new(need),
                    has_overflowed: AtomicBool::new(false),
                });
            }
            state = self.freed.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
    }

    pub fn stop(&self) {
        self.lock().waiting.clear();
        self.freed.notify_all();
    }
}

impl Turn<'_> {
    /// For a job that has outgrown its estimate. No other starts in the room that it takes, and it
    /// must end if it would not fit even alone.
    pub fn grow_to(&self, bytes: u64) -> bool {
        let before = self.granted.fetch_max(bytes, Ordering::Relaxed);
        if bytes > before {
            self.schedule.lock().used += bytes - before;
        }
        let fits = bytes + self.schedule.held[self.sequence].unwrap_or(0) <= self.schedule.capacity;
        self.has_overflowed.fetch_or(!fits, Ordering::Relaxed);
        fits
    }

    pub fn has_overflowed(&self) -> bool {
        self.has_overflowed.load(Ordering::Relaxed)
    }

    pub fn granted(&self) -> u64 {
        self.granted.load(Ordering::Relaxed)
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let mut state = self.schedule.lock();
        state.used -= self.granted();
        state.times.insert((self.sequence, self.codec.clone()), self.start.elapsed());
        if let Some(place) = state.running.iter().position(|&sequence| sequence == self.sequence) {
            state.running.swap_remove(place);
        }
        self.schedule.freed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_job_runs_once_and_those_in_flight_always_fit() {
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..30 {
            let sizes = [(); 4].map(|()| rng.u64(..90));
            let needs: Vec<u64> = (0..40).map(|_| rng.u64(1..=60)).collect();
            let ticket = |job: usize| Ticket {
                job,
                sequence: job / 10,
                codec: (job % 3).to_string(),
                need: needs[job],
            };
            let schedule = Schedule::new((0..40).map(ticket).collect(), &sizes, 100);
            let (running, loaded, done) =
                (Mutex::new(0), Mutex::new([0; 4]), Mutex::new(Vec::new()));
            let work = || {
                while let Some(turn) =
                    schedule.next(|sequence| loaded.lock().unwrap()[sequence] = 0)
                {
                    if turn.holds_original {
                        loaded.lock().unwrap()[turn.job / 10] = sizes[turn.job / 10];
                    }
                    let mut jobs = running.lock().unwrap();
                    *jobs += needs[turn.job];
                    assert!(*jobs + loaded.lock().unwrap().iter().sum::<u64>() <= 100);
                    drop(jobs);
                    std::thread::yield_now();
                    *running.lock().unwrap() -= needs[turn.job];
                    done.lock().unwrap().push(turn.job);
                }
            };
            std::thread::scope(|scope| [(); 4].map(|()| scope.spawn(work)).len());
            let mut done = done.into_inner().unwrap();
            done.sort();
            assert!(done.into_iter().eq(0..40));
        }
    }
}
