//! Where a replay departs from a recording.
//!
//! The two runs need not publish at the same instants, or equally often. Each trajectory and each
//! planning verdict of one must agree with one that was in force in the other at about that time.

use std::fmt;

use super::gap::{Gap, Tolerances};
use super::motion::RecordedMotion;
use super::summary::counted;
use super::watcher::Watched;
use super::window::{Pairing, Side, Window};
use crate::model::geometry::Pose;
use crate::node::messages::Trajectory;
use crate::tools::files::excerpt;

/// How many differences are kept in full.
const MAX_KEPT: usize = 200;
/// ns for which a trajectory is in force unless it is republished: twice the longest
/// `supervisor.period`.
const LIFETIME: i64 = 2_000_000_000;

/// ns for which a replay that joined a drive in its middle may fail to drive while the vehicle did.
const LONGEST_HESITATION: i64 = 3_000_000_000;

/// One way in which the runs disagree.
pub(crate) struct Difference {
    /// In the bag's nanoseconds.
    pub time: i64,
    /// For trajectories: the greatest gap in each quantity, and the place of the worst.
    pub gap: Option<(Gap, Pose)>,
    /// What the replay and the recording each said, where a gap does not tell.
    contrast: Option<[String; 2]>,
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let contrast = self
            .contrast
            .iter()
            .map(|[ours, theirs]| format!("the replay has {ours}, the recording {theirs}"));
        let gap = self.gap.map(|(gap, Pose { x, y, .. })| {
            format!("the trajectories differ by up to {gap}, most at ({x:.2}, {y:.2})")
        });
        f.write_str(&contrast.chain(gap).collect::<Vec<_>>().join("; "))
    }
}

/// Takes both runs' messages in time order, and collects the differences.
pub(crate) struct Comparison {
    pub tolerances: Tolerances,
    /// How many differences there are. One that is only republished counts once.
    pub count: u64,
    /// How many trajectories, of either run, have been held against the other's.
    pub compared: u64,
    /// The earliest differences, in order.
    pub differences: Vec<Difference>,
    pub(super) motions: Window<RecordedMotion>,
    /// The reasons in reports of plans, `ok` among them.
    pub(super) verdicts: Window<String>,
    /// Each run's `outputs.horizon`, as far as it is known.
    pub(super) horizons: [f64; 2],
    /// From when both runs make the same plans. Before, a recording that began in the middle of a
    /// drive is only compared roughly.
    pub(super) in_step_from: i64,
    /// How many of the recorded drives were compared so.
    pub(super) compared_roughly: u64,
    /// Since when the replay has not driven while the recording has.
    hesitates_since: Option<i64>,
    /// The ids of the motions in their last difference.
    blamed: [Option<u32>; 2],
    /// The verdicts in their last difference, until the runs agree again.
    disputed: Option<[String; 2]>,
}

impl Comparison {
    pub(super) fn new(tolerances: Tolerances) -> Self {
        let slack = (tolerances.time * 1e9) as i64;
        let (motions, verdicts) = (Window::new(slack, LIFETIME), Window::new(slack, i64::MAX));
        Self {
            tolerances,
            count: 0,
            compared: 0,
            horizons: [f64::INFINITY; 2],
            differences: vec![],
            motions,
            verdicts,
            in_step_from: i64::MIN,
            compared_roughly: 0,
            hesitates_since: None,
            blamed: [None; 2],
            disputed: None,
        }
    }

    pub(super) fn is_in_step(&self) -> bool {
        self.in_step_from < i64::MAX
    }

    /// Notes that the replay has planned from rest at `time`, as the other run must have too.
    pub(super) fn fall_into_step(&mut self, time: i64) {
        let slack = (self.tolerances.time * 1e9) as i64;
        self.in_step_from = self.in_step_from.min(time.saturating_add(slack));
    }

    /// The result in a sentence.
    pub fn describe(&self, run: &Watched) -> String {
        let Self { tolerances, count, compared, .. } = self;
        let Some(first) = self.differences.first() else {
            return format!(
                "No difference beyond {tolerances}, in {}.",
                counted(*compared, "message")
            );
        };
        let (seconds, stamp) = (run.seconds_in(first.time), first.time as f64 / 1e9);
        format!(
            "{} beyond {tolerances}. The first is {seconds:.3} s into the bag, at {stamp:.3}: {first}.",
            counted(*count, "difference")
        )
    }

    /// Judges all that can be judged once both runs are known up to `now`.
    pub(super) fn settle(&mut self, now: i64) {
        let mut found = Vec::new();
        while let Some(pairing) = self.verdicts.settle(now) {
            if pairing.counterparts.contains(&pairing.message) || pairing.time < self.in_step_from {
                self.disputed = None;
            } else {
                let words = |reason: Option<&String>| {
                    reason.map_or("no plan".into(), |reason| format!("`{}`", excerpt(reason)))
                };
                let contrast =
                    Some(by_side(&pairing, pairing.counterparts.first().copied()).map(words));
                if contrast != self.disputed {
                    self.disputed.clone_from(&contrast);
                    found.push(Difference { time: pairing.time, gap: None, contrast });
                }
            }
        }
        while let Some(pairing) = self.motions.settle(now) {
            self.compared += u64::from(!pairing.counterparts.is_empty());
            if pairing.time < self.in_step_from {
                let is_driven = pairing.side == Side::Recorded && pairing.message.is_a_drive();
                let drives = |ours: &&RecordedMotion| ours.kind == Trajectory::DRIVE;
                if pairing.side == Side::Replayed {
                    continue;
                } else if !is_driven || pairing.counterparts.iter().any(drives) {
                    self.hesitates_since = None;
                } else if pairing.time - *self.hesitates_since.get_or_insert(pairing.time)
                    > LONGEST_HESITATION
                {
                    let motions = by_side(&pairing, pairing.counterparts.first().copied());
                    let contrast = Some(motions.map(describe));
                    found.push(Difference { time: pairing.time, gap: None, contrast });
                    self.hesitates_since = Some(i64::MAX);
                }
                self.compared_roughly += u64::from(is_driven && self.in_step_from == i64::MAX);
            } else if self.blamed[pairing.side as usize] != Some(pairing.message.id)
                && let Some(difference) = judge(&pairing, &self.tolerances, self.horizons)
            {
                let motions = by_side(&pairing, pairing.counterparts.first().copied());
                self.blamed = motions.map(|motion| Some(motion?.id));
                found.push(difference);
            }
        }
        if found.is_empty() {
            return;
        }
        self.count += found.len() as u64;
        self.differences.extend(found);
        self.differences.sort_by_key(|difference| difference.time);
        self.differences.truncate(MAX_KEPT);
    }
}

/// The replay's and the recording's, in that order.
fn by_side<'a, T>(pairing: &Pairing<'a, T>, counterpart: Option<&'a T>) -> [Option<&'a T>; 2] {
    match pairing.side {
        Side::Replayed => [Some(pairing.message), counterpart],
        Side::Recorded => [counterpart, Some(pairing.message)],
    }
}

/// How a motion differs from its nearest counterpart, unless any counterpart agrees with it.
fn judge(
    pairing: &Pairing<RecordedMotion>,
    tolerances: &Tolerances,
    [ours, theirs]: [f64; 2],
) -> Option<Difference> {
    let own = pairing.message;
    let gap = |other: &RecordedMotion| {
        // Past its horizon a message brakes, at a place that depends on when it was published.
        let is_same_window =
            ours == theirs && pairing.counterparts.iter().any(|other| other.stamp == own.stamp);
        let horizon = if is_same_window { f64::INFINITY } else { ours.min(theirs) };
        let both_ways =
            own.gaps_to(other, tolerances, horizon).chain(other.gaps_to(own, tolerances, horizon));
        both_ways.reduce(|a, b| (a.0.widened(b.0), if b.0.excess > a.0.excess { b.1 } else { a.1 }))
    };
    let agrees = |other: &RecordedMotion| {
        (own.stamp == other.stamp && own.points == other.points)
            || gap(other).is_none_or(|gap| gap.0.excess <= 1.0)
    };
    let alike = |other: &RecordedMotion| {
        (own.kind, &own.frame, own.points.is_empty())
            == (other.kind, &other.frame, other.points.is_empty())
    };
    if pairing.counterparts.iter().any(|other| alike(other) && agrees(other)) {
        return None;
    }
    let nearest = pairing.counterparts.first().copied();
    let motions = by_side(pairing, nearest);
    Some(Difference {
        time: pairing.time,
        gap: nearest.and_then(gap),
        contrast: (!nearest.is_some_and(alike)).then(|| motions.map(describe)),
    })
}

fn describe(motion: Option<&RecordedMotion>) -> String {
    let Some(motion) = motion else { return "no trajectory".into() };
    let kind = match motion.kind {
        _ if motion.points.is_empty() => "an empty trajectory",
        Trajectory::DRIVE => "a drive",
        Trajectory::STOP => "a stop",
        Trajectory::EMERGENCY_STOP => "an emergency stop",
        _ => "a trajectory of unknown kind",
    };
    let length: f64 = motion.poses().zip(motion.poses().skip(1)).map(|(a, b)| a.distance(&b)).sum();
    format!("{kind} of {:.2} m in `{}`", length.abs(), excerpt(&motion.frame))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::vehicle::State;
    use crate::tools::replay::gap::Setpoint;

    const MS: i64 = 1_000_000;

    /// 4 s along the x axis at 2 m/s, setting off at `start` ms and republished every `period` ms.
    fn run(
        start: i64,
        period: usize,
        change: impl Fn(&mut RecordedMotion),
    ) -> Vec<(i64, RecordedMotion)> {
        let publish = |now: i64| {
            let state = |at: i64| State {
                pose: Pose::new((at - start) as f64 / 500.0, 0.0, 0.0),
                speed: 2.0,
                ..State::default()
            };
            let times = (now..start + 4000).step_by(50).chain([start + 4000]);
            let point = |at| Setpoint { state: state(at), steering: 0.0, gear: 1 };
            let points = times.map(|at| ((at - now) as f64 / 1e3, point(at))).collect();
            let mut motion = RecordedMotion {
                id: 1,
                kind: Trajectory::DRIVE,
                frame: "map".into(),
                stamp: now * MS,
                points,
            };
            change(&mut motion);
            (now * MS, motion)
        };
        (start..start + 2000).step_by(period).map(publish).collect()
    }

    fn against(recorded: Vec<(i64, RecordedMotion)>) -> Comparison {
        compare(run(0, 50, |_| ()), recorded)
    }

    fn compare(
        replayed: Vec<(i64, RecordedMotion)>,
        recorded: Vec<(i64, RecordedMotion)>,
    ) -> Comparison {
        let mut comparison = Comparison::new(Tolerances::DEFAULT);
        for (side, run) in [(Side::Replayed, replayed), (Side::Recorded, recorded)] {
            run.into_iter().for_each(|(time, motion)| comparison.motions.push(side, time, motion));
        }
        comparison.settle(i64::MAX);
        comparison
    }

    #[test]
    fn latency_and_another_rate_are_no_difference_within_the_time_tolerance() {
        assert_eq!(against(run(130, 70, |_| ())).count, 0);
        assert_eq!(against(run(300, 70, |_| ())).differences[0].time, 0);
    }

    #[test]
    fn a_republished_difference_counts_once_and_has_its_time_and_size() {
        let swerve = |motion: &mut RecordedMotion| {
            if motion.stamp >= 1000 * MS {
                motion.points.last_mut().unwrap().1.state.pose.y = 0.3;
            }
        };
        let comparison = against(run(0, 50, swerve));
        let first = &comparison.differences[0];
        assert_eq!((comparison.count, first.time), (1, 1000 * MS));
        assert!(
            first.to_string().contains("up to 0.300 m in position, most at (8.00, 0.30)"),
            "{first}"
        );
    }

    #[test]
    fn each_quantity_is_reported_where_it_is_greatest() {
        let both = |motion: &mut RecordedMotion| {
            motion.points[9].1.state.speed = 2.55;
            motion.points.last_mut().unwrap().1.state.pose.y = 3.0;
        };
        let (gap, place) = against(run(0, 50, both)).differences[0].gap.unwrap();
        assert_eq!((gap.position, place.y), (3.0, 3.0));
        assert!((gap.speed - 0.55).abs() < 1e-9, "{gap}");
    }

    #[test]
    fn the_braking_after_a_horizon_counts_only_between_like_messages() {
        let count = |period, tail: f64, change_at: f64| {
            let windowed = |tail: f64| {
                move |motion: &mut RecordedMotion| {
                    motion.points.retain(|point| point.0 < 1.5 + tail);
                    motion
                        .points
                        .iter_mut()
                        .filter(|p| p.0 > change_at)
                        .for_each(|p| p.1.state.speed = tail);
                }
            };
            let mut comparison =
                Comparison { horizons: [1.5; 2], ..Comparison::new(Tolerances::DEFAULT) };
            let runs = [run(0, 50, windowed(0.5)), run(period as i64 - 50, period, windowed(tail))];
            for (side, run) in [Side::Replayed, Side::Recorded].into_iter().zip(runs) {
                run.into_iter()
                    .for_each(|(time, motion)| comparison.motions.push(side, time, motion));
            }
            comparison.settle(i64::MAX);
            comparison.count
        };
        assert_eq!([count(73, 0.2, 1.5), count(73, 0.2, 1.0), count(50, 0.2, 1.5)], [0, 1, 1]);
    }

    #[test]
    fn every_property_of_a_motion_counts() {
        let changes: [fn(&mut RecordedMotion); 12] = [
            |motion| motion.points[9].1.state.acceleration = 0.4,
            |motion| motion.points[9].1.state.curvature = -0.02,
            |motion| motion.points[9].1.state.curvature = f64::NAN,
            |motion| motion.points[9].1.steering = 0.04,
            |motion| motion.points[9].1.gear = -1,
            |motion| motion.points[9].1.state.pose.yaw = 0.03,
            |motion| motion.points[9].1.state.speed = 2.2,
            |motion| motion.points[9].1.state.pose.x = f64::NAN,
            |motion| motion.points.truncate(20),
            |motion| motion.points.clear(),
            |motion| motion.kind = Trajectory::STOP,
            |motion| motion.frame = "odom".into(),
        ];
        for change in changes {
            assert_eq!(against(run(0, 50, change)).count, 1);
        }
        let silence = against(vec![]).differences[0].to_string();
        assert_eq!(
            silence,
            "the replay has a drive of 8.00 m in `map`, the recording no trajectory"
        );
    }

    #[test]
    fn another_reason_for_refusing_is_a_difference() {
        let mut comparison = against(run(0, 50, |_| ()));
        for time in [0, 200 * MS, 400 * MS] {
            comparison.verdicts.push(Side::Replayed, time, "curvature".into());
            comparison.verdicts.push(Side::Recorded, time, "deadline".into());
        }
        comparison.settle(i64::MAX);
        assert_eq!(comparison.count, 1);
        assert_eq!(
            comparison.differences[0].to_string(),
            "the replay has `curvature`, the recording `deadline`"
        );

        for (time, ours, theirs) in [(1000, "ok", "ok"), (2000, "curvature", "deadline")] {
            comparison.verdicts.push(Side::Replayed, time * MS, ours.into());
            comparison.verdicts.push(Side::Recorded, time * MS, theirs.into());
        }
        comparison.settle(i64::MAX);
        assert_eq!(comparison.count, 2);
    }

    #[test]
    fn a_late_jump_in_the_feed_forward_and_the_gear_at_rest_are_no_difference() {
        let jump = |motion: &mut RecordedMotion| {
            let beyond = motion.points.iter_mut().filter(|point| point.1.state.pose.x > 5.03);
            beyond.for_each(|point| point.1.state.acceleration = -4.0);
        };
        assert_eq!(compare(run(0, 50, jump), run(130, 70, jump)).count, 0);

        let parked = |gear| {
            run(0, 50, |motion| {
                motion.points = vec![(0.0, Setpoint { gear, ..Setpoint::default() })]
            })
        };
        assert_eq!(compare(parked(1), parked(-1)).count, 0);
    }

    #[test]
    fn a_trajectory_that_is_not_republished_expires() {
        let once = || run(0, 2000, |_| ());
        let again = |at: i64| once().into_iter().chain([(at * MS, once().remove(0).1)]).collect();
        assert_eq!(compare(once(), again(2100)).count, 0);
        let silence = compare(once(), again(2300)).differences[0].to_string();
        assert!(silence.starts_with("the replay has no trajectory"), "{silence}");
    }

    #[test]
    fn a_stop_that_ends_a_tick_later_is_no_difference() {
        let braking_until = |end: i64| {
            run(0, 50, |motion| {
                let mut point = Setpoint::default();
                point.state.acceleration = if motion.stamp <= end * MS { -3.0 } else { 0.0 };
                motion.points = vec![(0.0, point)];
            })
        };
        assert_eq!(compare(braking_until(1000), braking_until(1050)).count, 0);
        assert_eq!(compare(braking_until(1000), braking_until(-1)).count, 1);
    }
}
