//! Many random drives of the whole node, with everything going wrong that can.
//!
//! Each seed makes a `scene`. `drive` plays it to the node through its topics alone, and the `judge`
//! holds every published message and the driven motion against the truth, with `geometry` of its own.

mod contacts;
mod drive;
mod geometry;
mod judge;
mod scene;
mod sensors;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) use drive::{Ending, Run, drive};

/// Drives each of `seeds` on all cores, and returns the runs in their order. `done` is called after each.
pub(crate) fn run(seeds: Range<u64>, threads: usize, done: impl Fn() + Sync) -> Vec<Run> {
    let next = AtomicU64::new(seeds.start);
    let work = || {
        let own = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .take_while(|seed| seeds.contains(seed));
        own.map(|seed| drive(seed, |_| {})).inspect(|_| done()).collect::<Vec<_>>()
    };
    let mut runs: Vec<Run> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(work)).collect();
        let results = workers
            .into_iter()
            .map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        results.flatten().collect()
    });
    runs.sort_by_key(|run| run.seed);
    runs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_promise_is_broken_and_nearly_every_car_arrives() {
        let runs = run(0..300, 2, || {});
        let faults: Vec<_> = runs.iter().filter_map(|run| Some((run.seed, run.fault()?))).collect();
        assert!(faults.is_empty(), "{faults:#?}");
        let count = |is: fn(&Ending) -> bool| runs.iter().filter(|run| is(&run.ending)).count();
        assert!(count(|ending| matches!(ending, Ending::Stuck(_))) <= 3);
        assert!(count(|ending| *ending == Ending::Arrived) >= 240);
    }

    #[test]
    fn rare_scenes_end_well() {
        // Someone walks into the standing car from behind; stands still and then steps out; walks away
        // from the lidar and then turns. In the last, rounding leaves a speed at the end of a stop.
        for seed in [2218, 7665, 3168, 8013] {
            assert_eq!(drive(seed, |_| {}).ending, Ending::Arrived, "seed {seed}");
        }
    }
}
