//! Tells real reversals from steps back.

use super::{MeanPose, PathReader, gear_of};
use crate::model::geometry::{Pose, Vec2, angle_of, direction, wrap};
use crate::model::vehicle::Gear;

/// A run of this many wheelbases is always meant.
const SURELY_MEANT: f64 = 0.5;

/// A run of under this many wheelbases never is.
const SHORTEST_SHUFFLE: f64 = 0.005;

/// A run of more places than this in a clean path is no accident.
const LONGEST_GLITCH: usize = 5;

/// How many times longer than a glitch the path's longest run is, if the car can reverse.
const DWARFS: f64 = 3.0;

/// The cosines of the angles within which a step carries on, and within which it doubles back.
const CARRIES_ON: f64 = 0.5;
const DOUBLES_BACK: f64 = -0.85;

/// Two arcs whose curvatures differ by less than this share of the limit lie on one line.
const SAME_ARC: f64 = 0.1;

/// Consecutive places in one gear. A cusp belongs to the runs on both sides of it.
#[derive(Clone, Debug)]
pub(super) struct PlaceRun {
    pub gear: Gear,
    pub places: Vec<MeanPose>,
}

impl PlaceRun {
    fn last(&self) -> MeanPose {
        self.places[self.places.len() - 1]
    }

    fn steps(&self) -> impl DoubleEndedIterator<Item = [Pose; 2]> {
        self.places.windows(2).map(|pair| [pair[0].pose, pair[1].pose])
    }

    fn length(&self) -> f64 {
        self.steps().map(|[a, b]| a.distance(&b)).sum()
    }

    /// The turn of the body, in rad.
    fn turn(&self) -> f64 {
        self.steps().map(|[a, b]| wrap(b.yaw - a.yaw)).sum()
    }

    /// Adds those of `places` that lie ahead.
    fn carry_on(&mut self, places: &[MeanPose]) {
        for place in places {
            let step = self.last().pose.relative(&place.pose).position();
            if step.x * self.gear.sign() > CARRIES_ON * step.norm() {
                self.places.push(*place);
            }
        }
    }

    /// Puts more places on the straight line of each step that is over `longest`.
    pub fn fill(&mut self, longest: f64) {
        /// The most places that are added to one step, however long it is.
        const MOST_PARTS: f64 = 1000.0;
        if self.steps().all(|[a, b]| a.distance(&b) <= longest) {
            return;
        }
        let most = MOST_PARTS.min(MOST_PARTS * MOST_PARTS / self.places.len() as f64);
        let mut filled = vec![self.places[0]];
        for pair in self.places.windows(2) {
            let (from, length) = (pair[0].pose.position(), pair[0].pose.distance(&pair[1].pose));
            let step = pair[1].pose.position() - from;
            let parts =
                if length > longest { (4.0 * length / longest).min(most).ceil() } else { 1.0 };
            let yaw = angle_of(step * self.gear.sign());
            filled.extend((1..parts as usize).map(|part| MeanPose {
                pose: Pose::at(from + step * (part as f64 / parts), yaw),
                count: 1,
                ..pair[0]
            }));
            filled.push(pair[1]);
        }
        self.places = filled;
    }
}

impl PathReader<'_> {
    fn surely_meant(&self) -> f64 {
        (SURELY_MEANT * self.vehicle.wheelbase).max(2.0 * self.merging_radius())
    }

    /// The runs that the headings call for, less those that are glitches.
    pub(super) fn runs_by_heading(&self, places: &[MeanPose]) -> Vec<PlaceRun> {
        let mut runs: Vec<PlaceRun> = Vec::new();
        for pair in places.windows(2) {
            let gear = gear_of(&pair[0].pose, &pair[1].pose);
            match runs.last_mut() {
                Some(run) if run.gear == gear => run.places.push(pair[1]),
                _ => runs.push(PlaceRun { gear, places: pair.to_vec() }),
            }
        }
        match runs.len() {
            0 => vec![PlaceRun { gear: Gear::Forward, places: places.to_vec() }],
            1 => runs,
            _ => self.without_glitches(&runs),
        }
    }

    fn without_glitches(&self, runs: &[PlaceRun]) -> Vec<PlaceRun> {
        let longest = runs.iter().map(PlaceRun::length).fold(0.0, f64::max);
        let ratio = if self.limits.max_reverse_speed > 0.0 { DWARFS } else { 1.0 };
        let shortest = self.surely_meant().min(longest / ratio);
        let is_meant = |i: usize| runs[i].length() >= shortest || self.is_shuffle(runs, i);
        let is_behind = |place: &MeanPose, other: &MeanPose, gear: Gear| {
            other.pose.relative(&place.pose).x * gear.sign() <= 0.0
        };
        // The path's two ends stay, even where a glitch leads to them.
        let (first, goal) = (runs[0].places[0], runs[runs.len() - 1].last());
        let mut kept: Vec<PlaceRun> = Vec::new();
        for (index, PlaceRun { gear, places }) in runs.iter().enumerate() {
            if !is_meant(index) {
                // Glitches in a row may still get somewhere.
                kept.last_mut().into_iter().for_each(|run| run.carry_on(&places[1..]));
                continue;
            }
            let end = kept.last().map_or(first, PlaceRun::last);
            let passed = if places[0].index == end.index {
                1
            } else {
                places.iter().take_while(|place| is_behind(place, &end, *gear)).count()
            };
            match (kept.last_mut(), &places[passed..]) {
                (_, []) => {}
                (Some(before), onward) if before.gear == *gear => before.places.extend(onward),
                (_, onward) => {
                    kept.push(PlaceRun { gear: *gear, places: [&[end], onward].concat() })
                }
            }
        }
        let Some(run) = kept.last_mut() else { return runs.to_vec() };
        if run.last().index != goal.index {
            while run.places.len() > 1 && is_behind(&goal, &run.last(), run.gear) {
                run.places.pop();
            }
            run.places.push(goal);
        }
        kept
    }

    /// Whether a short run gets the car somewhere that the runs beside it do not.
    fn is_shuffle(&self, runs: &[PlaceRun], index: usize) -> bool {
        let (run, limit) = (&runs[index], self.limits.max_curvature);
        let (length, turn) = (run.length(), run.turn());
        let shortest = if self.noise > 0.0 {
            2.0 * self.merging_radius()
        } else {
            SHORTEST_SHUFFLE * self.vehicle.wheelbase
        };
        if self.limits.max_reverse_speed == 0.0 || length < shortest {
            return false;
        }
        if self.noise == 0.0 && run.places.len() > LONGEST_GLITCH {
            return true;
        }
        // It turns the body the same way as its neighbour does, in the other gear.
        let sides = [runs.get(index.wrapping_sub(1)), runs.get(index + 1)];
        let turns_on = sides.iter().flatten().any(|side| side.turn() * turn > 0.0);
        // Or it is an exact arc, and not along the line of its neighbours.
        let touching = [
            sides[0].and_then(|side| side.steps().next_back()),
            sides[1].and_then(|side| side.steps().next()),
        ];
        let branches_off = |[a, b]: &[Pose; 2]| {
            let other_turn = wrap(b.yaw - a.yaw) / a.distance(b);
            (other_turn + turn / length).abs() > SAME_ARC * limit
        };
        let is_exact = run
            .steps()
            .chain(touching.into_iter().flatten())
            .all(|[a, b]| self.is_drivable(&a, &b));
        turns_on
            && turn.abs() > 0.5 * limit * length
            && (is_exact || length > self.merging_radius())
            || is_exact && touching.iter().flatten().all(branches_off)
    }

    /// The runs of a path with no headings. If the car `reverses`, the gear changes where the path
    /// doubles back for a good way. A path that never does is driven forwards.
    pub(super) fn runs_by_travel(
        &self,
        places: &[MeanPose],
        car: Option<&Pose>,
        reverses: bool,
    ) -> Vec<PlaceRun> {
        let (meant, goal) = (self.surely_meant(), places[places.len() - 1]);
        let between = |a: &MeanPose, b: &MeanPose| b.pose.position() - a.pose.position();
        let away = places.iter().find(|place| between(&places[0], place).norm() > meant);
        let setting_off = between(&places[0], away.unwrap_or(&goal));
        let mut travel: Vec2 = setting_off;
        let (mut runs, mut run) = (Vec::new(), vec![places[0]]);
        for place in &places[1..] {
            let end = run[run.len() - 1];
            let step = between(&end, place);
            let cosine = step.normalize().dot(&travel.normalize());
            // A place that does not carry on counts only once the path has got well away.
            if cosine > CARRIES_ON || step.norm() > meant {
                if reverses && cosine < DOUBLES_BACK {
                    runs.push(std::mem::replace(&mut run, vec![end]));
                }
                let mut behind = run.iter().rev().map(|other| between(other, place));
                travel = behind.find(|chord| chord.norm() > meant / 2.0).unwrap_or(travel);
                run.push(*place);
            } else if place.index == goal.index {
                while run.len() > 1 && between(&run[run.len() - 1], place).dot(&travel) <= 0.0 {
                    run.pop();
                }
                run.push(*place);
            }
        }
        runs.push(run);
        let backs_out =
            runs.len() > 1 && car.is_some_and(|car| direction(car.yaw).dot(&setting_off) < 0.0);
        let gears = [Gear::Forward, Gear::Reverse].into_iter().cycle().skip(backs_out.into());
        gears.zip(runs).map(|(gear, places)| PlaceRun { gear, places }).collect()
    }
}
