//! A path with stops and laps, cut into stages that are driven from rest to rest.

use crate::model::geometry::{Pose, Segment, length, wrap};
use crate::model::invalid::Invalid;
use crate::model::vehicle::Vehicle;

/// vehicle lengths within which a path ends where it starts.
const CLOSED: f64 = 1.0;

/// vehicle lengths that a stop may be from the path.
const FARTHEST_STOP: f64 = 3.0;

/// vehicle widths by which a later place on the path must fit a stop better to be preferred.
const PREFER_EARLIER: f64 = 0.5;

/// The most stops on one path.
const MAX_STOPS: usize = 1000;

/// A place on or beside a path at which to stand.
///
/// ```
/// # use ipf_planner::*;
/// let at_the_kerb = Stop::new(Pose::new(25.0, -0.8, 0.0), 10.0);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stop {
    /// Where the rear axle stands.
    pub pose: Pose,
    /// s to stand there. With an infinite wait the node stands until it is told to resume, and a
    /// plan goes on at once.
    pub wait: f64,
}

impl Stop {
    /// A stop at `pose` for `wait` seconds.
    pub const fn new(pose: Pose, wait: f64) -> Self {
        Self { pose, wait }
    }
}

/// A path as it comes. There is a speed and a deviation for each pose, or none.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Path {
    pub poses: Vec<Pose>,
    pub speeds: Vec<f64>,
    pub deviations: Vec<f64>,
}

impl From<Vec<Pose>> for Path {
    fn from(poses: Vec<Pose>) -> Self {
        Self { poses, ..Self::default() }
    }
}

impl Path {
    /// The poses of these `numbers`, with their limits.
    fn picked(&self, numbers: impl Iterator<Item = usize> + Clone) -> Self {
        let pick =
            |values: &[f64]| numbers.clone().filter_map(|i| values.get(i).copied()).collect();
        let poses = numbers.clone().map(|number| self.poses[number]).collect();
        Self { poses, speeds: pick(&self.speeds), deviations: pick(&self.deviations) }
    }

    /// The number of the pose beside `stop`, from pose `first` on. One is added if there is none.
    fn add_pose_beside(&mut self, stop: &Pose, first: usize, vehicle: &Vehicle) -> Option<usize> {
        let feet = self.poses.windows(2).enumerate().skip(first).map(|(step, pair)| {
            let line = Segment { a: pair[0].position(), b: pair[1].position() };
            let foot = pair[0].towards(&pair[1], line.nearest_fraction(stop.position()));
            (step, foot, foot.distance(stop) + vehicle.width * wrap(foot.yaw - stop.yaw).abs())
        });
        let best = feet.clone().map(|(.., misfit)| misfit).fold(f64::INFINITY, f64::min);
        let is_poor =
            |&(.., misfit): &(usize, Pose, f64)| misfit > best + PREFER_EARLIER * vehicle.width;
        let first_pass = feet.skip_while(is_poor).take_while(|foot| !is_poor(foot));
        let (step, foot, _) = first_pass.min_by(|a, b| a.2.total_cmp(&b.2))?;
        (foot.distance(stop) <= FARTHEST_STOP * vehicle.length()).then_some(())?;
        let is_there = |&number: &usize| self.poses[number].distance(&foot) < 0.01 * vehicle.width;
        [step, step + 1].into_iter().find(is_there).or_else(|| {
            *self = self.picked((0..=step).chain(step..self.poses.len()));
            self.poses[step + 1] = foot;
            Some(step + 1)
        })
    }
}

/// What a stage leads to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum StageEnd {
    Stop(Stop),
    Goal,
    /// More laps, which are handed out as the first are done.
    MoreLaps,
}

/// A path with its stops and laps, and how much of them is done.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Itinerary {
    path: Path,
    /// Each with the number of the path's pose beside it.
    stops: Vec<(usize, Stop)>,
    laps: u32,
    /// Steps of the path and stops that are behind the car, over all laps.
    steps_done: usize,
    stops_done: usize,
}

impl From<Path> for Itinerary {
    fn from(path: Path) -> Self {
        Self { path, stops: Vec::new(), laps: 1, steps_done: 0, stops_done: 0 }
    }
}

impl Itinerary {
    pub fn new(path: Path, stops: &[Stop], laps: u32, vehicle: &Vehicle) -> Result<Self, Invalid> {
        Invalid::unless_within("laps", laps.into(), 1.0, f64::INFINITY)?;
        Invalid::unless_within("the number of stops", stops.len() as f64, 0.0, MAX_STOPS as f64)?;
        let mut itinerary = Self { laps, ..path.into() };
        if laps == 1 && stops.is_empty() {
            return Ok(itinerary);
        }
        let [first, .., last] = itinerary.path.poses[..] else {
            return Err(Invalid::new("stops and laps need a path"));
        };
        let (gap, most) = (first.distance(&last), CLOSED * vehicle.length());
        if laps > 1 && (gap > most || length(&itinerary.path.poses) < 2.0 * most) {
            let cause =
                format!("laps need a path that closes a loop; its ends are {gap:.1} m apart");
            return Err(Invalid::new(cause));
        }
        for (number, stop @ Stop { pose, wait }) in stops.iter().enumerate() {
            let named = |cause: Invalid| Invalid::new(format!("stop {}: {cause}", number + 1));
            Invalid::unless_coordinates("its pose", &[pose.x, pose.y, pose.yaw]).map_err(named)?;
            Invalid::unless_within("its wait", *wait, 0.0, f64::INFINITY).map_err(named)?;
            let after = itinerary.stops.last().map_or(0, |(beside, _)| *beside);
            let beside = itinerary.path.add_pose_beside(pose, after, vehicle);
            let astray = || Invalid::new("it is not beside the path, after the stops before it");
            itinerary.stops.push((beside.ok_or_else(|| named(astray()))?, *stop));
        }
        Ok(itinerary)
    }

    /// One lap.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// True if it has neither stops nor laps.
    pub fn is_plain(&self) -> bool {
        self.laps == 1 && self.stops.is_empty()
    }

    /// Whether both were made of the same, however much of them is done.
    pub fn is_like(&self, other: &Self) -> bool {
        (&self.path, &self.stops, self.laps) == (&other.path, &other.stops, other.laps)
    }

    /// The way to the next stop or the goal, but no more than `most_laps`.
    pub fn stage(&self, most_laps: usize) -> (Path, StageEnd) {
        if self.is_plain() {
            return (self.path.clone(), StageEnd::Goal);
        }
        let steps = self.steps();
        let (to, end) = match self.next_stop() {
            Some((lap, number)) => {
                let (beside, stop) = self.stops[number];
                (lap * steps + beside, StageEnd::Stop(stop))
            }
            None if self.laps as usize - self.steps_done / steps > most_laps => {
                (self.steps_done + most_laps * steps, StageEnd::MoreLaps)
            }
            None => (self.laps as usize * steps, StageEnd::Goal),
        };
        // Where two laps join, the last pose of one stands for the first of the next.
        let in_lap = |step: usize| if step == 0 { 0 } else { (step - 1) % steps + 1 };
        (self.path.picked((self.steps_done..=to).map(in_lap)), end)
    }

    /// The lap and the number of the next stop, both from 0.
    pub fn next_stop(&self) -> Option<(usize, usize)> {
        let lap = self.stops_done.checked_div(self.stops.len())?;
        (lap < self.laps as usize).then(|| (lap, self.stops_done % self.stops.len()))
    }

    /// Goes on from the next stop, or where there is none, by one lap.
    pub fn advance(&mut self) {
        match self.next_stop() {
            Some((lap, number)) => {
                self.steps_done = lap * self.steps() + self.stops[number].0;
                self.stops_done += 1;
            }
            None => self.steps_done += self.steps(),
        }
    }

    /// Leaves out the stops in the first `distance` m of the first lap.
    pub fn skip_stops_before(&mut self, distance: f64) {
        while let Some((0, number)) = self.next_stop()
            && length(&self.path.poses[..=self.stops[number].0]) < distance
        {
            self.advance();
        }
    }

    fn steps(&self) -> usize {
        self.path.poses.len() - 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn square() -> Path {
        let corners = [(0.0, 0.0), (40.0, 0.0), (40.0, 40.0), (0.0, 40.0), (0.0, 0.0)];
        Vec::from(corners.map(|(x, y)| Pose::new(x, y, 0.0))).into()
    }

    #[test]
    fn the_stages_lead_from_stop_to_stop_across_the_join_of_two_laps() {
        let stop = Stop::new(Pose::new(10.0, -1.0, 0.0), 3.0);
        let mut itinerary = Itinerary::new(square(), &[stop], 2, &Vehicle::default()).unwrap();
        for (metres, end) in
            [(10.0, StageEnd::Stop(stop)), (160.0, StageEnd::Stop(stop)), (150.0, StageEnd::Goal)]
        {
            let stage = itinerary.stage(3);
            assert_eq!((length(&stage.0.poses), stage.1), (metres, end));
            itinerary.advance();
        }
    }

    #[test]
    fn endless_laps_are_handed_out_a_few_at_a_time() {
        let mut itinerary = Itinerary::new(square(), &[], u32::MAX, &Vehicle::default()).unwrap();
        (0..1000).for_each(|_| itinerary.advance());
        let (path, end) = itinerary.stage(3);
        assert_eq!((length(&path.poses), end), (480.0, StageEnd::MoreLaps));
    }

    #[test]
    fn an_open_path_has_no_laps_and_stops_keep_their_order() {
        let fault = |path, stops: &[Stop], laps| {
            Itinerary::new(path, stops, laps, &Vehicle::default()).unwrap_err().to_string()
        };
        let open = Path::from(square().poses[..3].to_vec());
        assert!(fault(open.clone(), &[], 2).contains("closes a loop"));
        let stops = [Pose::new(40.0, 30.0, 0.0), Pose::default()].map(|pose| Stop::new(pose, 1.0));
        assert!(fault(open, &stops, 1).starts_with("stop 2"));
    }
}
