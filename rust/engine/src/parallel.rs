//! Shares tasks between threads, folds their results in a fixed order, and stays interruptible.

use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::Error;
use crate::simd::Level;

/// Results held at once, which bounds memory whatever the number of samples.
const WAVE: usize = 2048;
const POLL_EVERY: Duration = Duration::from_millis(50);
/// Less work than this is done before another thread could wake.
const WORTH_SHARING: Duration = Duration::from_micros(150);

/// How to run a job. Only `level` can change the bits of a result.
pub struct Runner<'a> {
    pub(crate) level: Level,
    threads: usize,
    /// Called now and then on the calling thread with the share done; `false` stops the job.
    proceed: &'a dyn Fn(f64) -> bool,
    polled: Cell<Instant>,
    /// Otherwise the first task is timed alone, to see whether the rest are worth sharing.
    shares_at_once: bool,
}

struct Owned {
    process: u32,
    pool: ThreadPool,
}

/// A forked child has the pool's memory but not its threads, and a lock may have been copied shut. So
/// there is no lock, and a pool that no longer serves is leaked and replaced.
fn pool(helpers: usize) -> Result<&'static ThreadPool, Error> {
    static POOL: AtomicPtr<Owned> = AtomicPtr::new(std::ptr::null_mut());
    // SAFETY: the pointer is null or comes from `Box::leak`.
    let current = unsafe { POOL.load(Ordering::Acquire).as_ref() };
    let process = std::process::id();
    if let Some(owned) =
        current.filter(|o| o.process == process && o.pool.current_num_threads() >= helpers)
    {
        return Ok(&owned.pool);
    }
    let builder =
        ThreadPoolBuilder::new().num_threads(helpers).thread_name(|k| format!("crackplan-{k}"));
    let pool = builder.build().map_err(|error| Error::Threads(error.to_string()))?;
    let owned = Box::leak(Box::new(Owned { process, pool }));
    POOL.store(owned, Ordering::Release);
    Ok(&owned.pool)
}

impl<'a> Runner<'a> {
    pub fn new(level: Level, threads: usize, proceed: &'a dyn Fn(f64) -> bool) -> Self {
        let polled = Cell::new(Instant::now());
        Runner { level, threads: threads.max(1), proceed, polled, shares_at_once: false }
    }

    /// The same, for a caller that knows whether each of its tasks is long.
    pub fn with_long_tasks(&self, are_long: bool) -> Self {
        let shares_at_once = are_long && self.threads > 1;
        Runner { polled: self.polled.clone(), shares_at_once, ..*self }
    }

    fn may_proceed(&self, done: f64) -> bool {
        if self.polled.get().elapsed() < POLL_EVERY {
            return true;
        }
        let proceed = (self.proceed)(done);
        self.polled.set(Instant::now());
        proceed
    }

    /// Runs a few short jobs side by side, each on one thread. They cannot be interrupted.
    pub(crate) fn side_by_side<T: Send>(
        &self,
        jobs: usize,
        job: impl Fn(&Runner, usize) -> T + Sync,
    ) -> Result<Vec<T>, Error> {
        let (level, next) = (self.level, AtomicUsize::new(0));
        let results = Mutex::new(Vec::new());
        let work = || {
            let alone = Runner::new(level, 1, &|_| true);
            let claim = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&k| k < jobs);
            let done: Vec<_> = std::iter::from_fn(claim).map(|k| (k, job(&alone, k))).collect();
            results.lock().expect("no holder panics").extend(done);
        };
        match self.threads.min(jobs) {
            0 | 1 => work(),
            threads => pool(self.threads - 1)?.in_place_scope(|scope| {
                (1..threads).for_each(|_| scope.spawn(|_| work()));
                work();
            }),
        }
        let mut results = results.into_inner().expect("no holder panics");
        results.sort_unstable_by_key(|&(k, _)| k);
        Ok(results.into_iter().map(|(_, result)| result).collect())
    }

    /// Runs `work` for each task with a workspace per thread, and folds the results in task order.
    pub fn run<W, T: Send>(
        &self,
        tasks: usize,
        workspace: impl Fn() -> W + Sync,
        work: impl Fn(&mut W, usize) -> T + Sync,
        mut fold: impl FnMut(usize, T),
    ) -> Result<(), Error> {
        let mut own = workspace();
        for first in (0..tasks).step_by(WAVE) {
            let end = tasks.min(first + WAVE);
            let next = AtomicUsize::new(first);
            let claim = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&task| task < end);
            let shared = Mutex::new(Vec::new());
            let mut results = Vec::with_capacity(end - first);
            // Works on the calling thread until the tasks run out or `enough` says so.
            let mut lead = |enough: &dyn Fn(usize) -> bool| {
                while let Some(task) = claim() {
                    if !self.may_proceed(task as f64 / tasks as f64) {
                        next.store(end, Ordering::Relaxed);
                        return Err(Error::Interrupted);
                    }
                    results.push((task, work(&mut own, task)));
                    if enough(task + 1) {
                        break;
                    }
                }
                Ok(())
            };
            let started = Instant::now();
            if !self.shares_at_once {
                lead(&|reached| {
                    let ahead = (end - reached) as f64 / (reached - first) as f64;
                    self.threads > 1 && started.elapsed().mul_f64(ahead) > WORTH_SHARING
                })?;
            }
            let left = end.saturating_sub(next.load(Ordering::Relaxed));
            if left > 0 {
                pool(self.threads - 1)?.in_place_scope(|scope| {
                    for _ in 1..self.threads.min(left) {
                        scope.spawn(|_| {
                            let mut space = None;
                            let done: Vec<_> = std::iter::from_fn(claim)
                                .map(|task| {
                                    (task, work(space.get_or_insert_with(&workspace), task))
                                })
                                .collect();
                            shared.lock().expect("no holder panics").extend(done);
                        });
                    }
                    lead(&|_| false)
                })?;
            }
            results.extend(shared.into_inner().expect("no holder panics"));
            results.sort_unstable_by_key(|&(task, _)| task);
            results.into_iter().for_each(|(task, result)| fold(task, result));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slow(_: &mut (), task: usize) -> usize {
        std::thread::sleep(Duration::from_micros(100));
        task
    }

    #[test]
    fn results_are_folded_in_order_across_waves() {
        let mut seen = Vec::new();
        let runner = Runner::new(Level::best(), 4, &|_| true);
        runner.run(WAVE + 9, || (), slow, |_, result| seen.push(result)).unwrap();
        assert!(seen.into_iter().eq(0..WAVE + 9));
    }

    #[test]
    fn a_refusal_stops_an_endless_job() {
        let runner = Runner::new(Level::best(), 2, &|_| false);
        assert_eq!(runner.run(usize::MAX / 2, || (), slow, |_, _| ()), Err(Error::Interrupted));
    }
}
