//! Many random drives of the whole node, with everything going wrong that can.
//!
//! Each seed makes a `scene`. `drive` plays it to the node through its topics alone, and the `judge`
//! holds every published message and the driven motion against the truth, with `geometry` of its own.

mod contacts;
mod drive;
mod geometry;
mod judge;
mod orders;
mod scene;
mod sensors;

use std::ops::Range;

pub(crate) use drive::{RunEnding, SeedResult, drive};
use rayon::prelude::*;

use super::measures::Measure;

/// Drives `seeds` in parallel, and returns the runs in their order. `done` is called after each.
pub(crate) fn run(seeds: Range<u64>, done: impl Fn() + Sync + Send) -> Vec<SeedResult> {
    seeds.into_par_iter().map(|seed| drive(seed, |_| {})).inspect(|_| done()).collect()
}

/// The median of each measure over the runs that arrived, in words.
pub(crate) fn medians(runs: &[SeedResult]) -> Option<String> {
    let median = |measure: &Measure| {
        let mut arrived: Vec<_> =
            runs.iter().filter(|run| run.ending == RunEnding::Arrived).collect();
        let value = |run: &SeedResult| (measure.value)(&run.measures);
        arrived.sort_by(|a, b| value(a).total_cmp(&value(b)));
        Some(format!(
            "{} {}",
            measure.name(),
            measure.show(&arrived.get(arrived.len() / 2)?.measures)
        ))
    };
    Some(Measure::ALL[1..].iter().map(median).collect::<Option<Vec<_>>>()?.join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_promise_is_broken_and_nearly_every_car_arrives() {
        let runs = run(0..300, || {});
        let faults: Vec<_> = runs.iter().filter_map(|run| Some((run.seed, run.fault()?))).collect();
        assert!(faults.is_empty(), "{faults:#?}");
        let count = |is: fn(&RunEnding) -> bool| runs.iter().filter(|run| is(&run.ending)).count();
        assert!(count(|ending| matches!(ending, RunEnding::Stuck(_))) <= 3);
        assert!(count(|ending| *ending == RunEnding::Arrived) >= 240);
    }

    #[test]
    fn rare_scenes_end_well() {
        // Someone walks into the standing car from behind; stands still and then steps out; walks away
        // from the lidar and then turns; rests beside a crate. In the last, rounding leaves a speed at
        // the end of a stop.
        for seed in [2218, 7665, 3168, 400, 8013] {
            assert_eq!(drive(seed, |_| {}).ending, RunEnding::Arrived, "seed {seed}");
        }
    }
}
