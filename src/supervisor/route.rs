//! Where the car has been asked to go, and how much of that is behind it.

use super::settings::Setup;
use crate::model::geometry::{Pose, angle_of, wrap};
use crate::model::itinerary::Path;
use crate::model::request::Request;
use crate::model::route::{Route, Waypoint};
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::{Gear, Vehicle};
use crate::planning::reference::{gear_of, starts_a_lap};

/// vehicle lengths of path in which progress is looked for, once the car has been found on it.
const WINDOW: f64 = 4.0;

/// vehicle lengths from its progress at which a car is looked for on the whole path again.
const LOST: f64 = 3.0;

/// vehicle widths by which a later stretch must fit the car better to be preferred.
const PREFER_EARLIER: f64 = 0.5;

/// vehicle widths within which two paths are the same.
const SAME: f64 = 0.02;

/// vehicle lengths: a longer step is split before it is planned along, so that a plan can end on it.
const LONGEST_STEP: f64 = 0.2;

/// A route, with the car's progress on it. A single pose is a goal to search for.
#[derive(Clone, Debug)]
pub(super) struct RouteProgress {
    route: Route,
    /// What it was read from. The corridor lies round this.
    given: Path,
    poses: Vec<Pose>,
    /// Along the route to each pose.
    distances: Vec<f64>,
    /// m along the route; None until the car has been found on it.
    progress: Option<f64>,
}

impl RouteProgress {
    /// None if there are no poses. `car` is where the car is, if that is known.
    pub fn read(path: &Path, car: Option<&Pose>, setup: &Setup) -> Option<Self> {
        let route = Route::of(&path.poses, &path.speeds, car, &setup.vehicle, &setup.limits)?;
        Some(Self::of(route, path.clone()))
    }

    /// Poses that need no reading.
    fn new(poses: Vec<Pose>) -> Option<Self> {
        let waypoint = |(index, pose): (usize, &Pose)| Waypoint {
            source: Some(index),
            ..Waypoint::own(*pose)
        };
        let route = Route {
            goal: *poses.last()?,
            waypoints: poses.iter().enumerate().map(waypoint).collect(),
        };
        Some(Self::of(route, poses.into()))
    }

    fn of(route: Route, given: Path) -> Self {
        Self { poses: route.poses(), distances: route.distances(), route, given, progress: None }
    }

    /// Has `request` follow this route for at most `length` m, and returns how many m are
    /// left after that. If the request's start is a car's, `car` holds the gear that it is in, if that is known.
    pub fn fill(&self, request: &mut Request, car: Option<Option<Gear>>, length: f64) -> f64 {
        let from =
            car.map_or(0.0, |gear| self.progress_of(&request.start.pose, gear, &request.vehicle));
        let whole = self.distances[self.poses.len() - 1];
        let to =
            if from + length + request.vehicle.length() < whole { from + length } else { whole };
        let step_at =
            |distance: f64| self.distances.partition_point(|&known| known <= distance) - 1;
        let first = if from > 0.0 { step_at(from).min(self.poses.len() - 2) } else { 0 };
        let source =
            |index: usize| self.route.waypoints.get(index).and_then(|waypoint| waypoint.source);
        let given = source(first.saturating_sub(1)).unwrap_or(0)
            ..source(step_at(to) + 2).map_or(self.given.poses.len(), |last| last + 1);
        let stretch = |values: &[f64]| values.get(given.clone()).unwrap_or_default().to_vec();
        request.path = self.given.poses[given.clone()].to_vec();
        request.path_speeds = stretch(&self.given.speeds);
        request.path_deviations = stretch(&self.given.deviations);

        let mut waypoints = Vec::new();
        let mut add = |index: usize, pose: Pose| {
            let source = source(index).map(|source| source - given.start);
            waypoints.push(Waypoint { pose, source, ..self.route.waypoints[index] });
        };
        let step = LONGEST_STEP * request.vehicle.length();
        for index in (first..self.poses.len() - 1)
            .take_while(|&index| self.distances[index] < to || to == whole)
        {
            let [start, end] = [self.distances[index].max(from), self.distances[index + 1].min(to)];
            add(
                index,
                if start > self.distances[index] { self.pose_at(start) } else { self.poses[index] },
            );
            let parts = if car.is_some() { ((end - start) / step).min(1e5) as u32 } else { 0 };
            (1..parts).for_each(|part| {
                add(index, self.pose_at(start + (end - start) * f64::from(part) / f64::from(parts)))
            });
        }
        let last = if to < whole { self.pose_at(to) } else { self.poses[self.poses.len() - 1] };
        add(step_at(to), last);
        if to < whole {
            request.goal = last;
        }
        request.route = Some(Route { waypoints, goal: request.goal });
        whole - to
    }

    pub fn poses(&self) -> &[Pose] {
        &self.poses
    }

    /// Whether it comes with speeds or deviations.
    pub fn has_limits(&self) -> bool {
        !(self.given.speeds.is_empty() && self.given.deviations.is_empty())
    }

    /// The line that `trajectory` drives, with its cusps. None if it only stands.
    pub fn along(trajectory: &Trajectory) -> Option<Self> {
        let mut poses = Vec::new();
        for (_, leg) in trajectory.legs() {
            let last = leg.curve.spans().len() - 1;
            let places = (0..=last).flat_map(|index| [(index, 0.0), (index, 0.5)]);
            poses.extend(places.chain([(last, 1.0)]).map(|(i, u)| leg.body_frame(i, u).pose()));
        }
        Self::new(poses)
    }

    pub fn is_goal(&self) -> bool {
        self.poses.len() == 1
    }

    pub fn start(&self) -> Pose {
        self.poses[0]
    }

    pub fn goal(&self) -> Pose {
        self.route.goal
    }

    /// Finds a car at `pose` on a route that is new to it. Just short of the start of a lap, it has the
    /// lap before it.
    pub fn begin(&mut self, pose: &Pose, Setup { vehicle, limits, .. }: &Setup) {
        let progress = self.progress_of(pose, None, vehicle);
        let step = self.distances.partition_point(|&distance| distance <= progress) - 1;
        self.progress = Some(if starts_a_lap(&self.route.waypoints, step, vehicle, limits) {
            0.0
        } else {
            progress
        });
    }

    /// Has the car looked for on the whole path again.
    pub fn lose_track(&mut self) {
        self.progress = None;
    }

    /// Makes the route end at `goal`, which may lie beside its last pose.
    pub fn end_at(&mut self, goal: Pose) {
        self.route.goal = goal;
    }

    /// m that are behind the car.
    pub fn driven(&self) -> f64 {
        self.progress.unwrap_or(0.0)
    }

    /// m still to go.
    pub fn left(&self) -> f64 {
        self.distances[self.poses.len() - 1] - self.progress.unwrap_or(0.0)
    }

    /// Moves the progress on to a car at `pose` that drives in `gear`, if that is known.
    pub fn advance(&mut self, pose: &Pose, gear: Option<Gear>, vehicle: &Vehicle) {
        self.progress = Some(self.progress_of(pose, gear, vehicle));
    }

    /// Of the stretches that pass the car, it takes the first that fits about as well as any in
    /// position, heading and gear. So the other side of a U-turn, the end of a loop and the way
    /// out of a cusp are not mistaken for the stretch that the car is on.
    fn progress_of(&self, pose: &Pose, gear: Option<Gear>, vehicle: &Vehicle) -> f64 {
        let far = |progress: &f64| self.pose_at(*progress).distance(pose) > LOST * vehicle.length();
        let known = self.progress.filter(|progress| !far(progress));
        let from = known.unwrap_or(0.0);
        let to = known.map_or(f64::INFINITY, |from| from + WINDOW * vehicle.length());
        let first = self.distances.partition_point(|&distance| distance <= from) - 1;
        let fits: Vec<SegmentMatch> = (first..self.poses.len() - 1)
            .take_while(|&index| self.distances[index] <= to)
            .filter_map(|index| self.fit(index, from, pose, gear, vehicle))
            .collect();
        let best = fits.iter().map(|fit| fit.misfit).fold(f64::INFINITY, f64::min);
        let poor = |fit: &&SegmentMatch| fit.misfit > best + PREFER_EARLIER * vehicle.width;
        let mut stretch = fits.iter().skip_while(poor).take_while(|fit| !poor(fit)).peekable();
        let gear = stretch.peek().map(|fit| fit.gear);
        let nearest = (stretch.take_while(|fit| Some(fit.gear) == gear))
            .min_by(|a, b| a.gap.total_cmp(&b.gap));
        nearest.map_or(from, |fit| fit.distance)
    }

    /// How a car fits the segment after pose `index`, no earlier than `from`. None if the segment
    /// has no length.
    fn fit(
        &self,
        index: usize,
        from: f64,
        pose: &Pose,
        driven: Option<Gear>,
        vehicle: &Vehicle,
    ) -> Option<SegmentMatch> {
        let (a, b) = (self.poses[index], self.poses[index + 1]);
        let (start, length) = (self.distances[index], a.distance(&b));
        let travel = (b.position() - a.position()).try_normalize(1e-9)?;
        let gear = gear_of(&a, &b);
        let along =
            travel.dot(&(pose.position() - a.position())).clamp(0.0, length).max(from - start);
        let gap = (a.position() + travel * along - pose.position()).norm();
        let turn = wrap(angle_of(travel * gear.sign()) - pose.yaw).abs();
        let wrong_gear = f64::from(driven.is_some_and(|driven| driven != gear));
        let misfit = gap + vehicle.width * (turn + wrong_gear);
        Some(SegmentMatch { distance: start + along, gap, misfit, gear })
    }

    /// Whether both end at the same pose.
    pub fn ends_like(&self, other: &Self, vehicle: &Vehicle) -> bool {
        alike(&self.goal(), &other.goal(), vehicle)
    }

    /// Whether what is left of this route is what is left of `other`. Planners upstream send the
    /// same way again and again, from wherever the car has got to.
    pub fn repeats(&self, other: &Self, vehicle: &Vehicle) -> bool {
        let (left, step) = (self.left().min(other.left()), vehicle.width / 4.0);
        let before_goal = |route: &Self, distance: f64| {
            route.pose_at(route.distances[route.poses.len() - 1] - distance)
        };
        let count = (left / step).ceil().clamp(1.0, 1e4);
        let mut distances = (0..=count as u32).map(|index| left * f64::from(index) / count);
        let differ = |a: &[f64], b: &[f64]| {
            a.is_empty() != b.is_empty() || a.iter().rev().zip(b.iter().rev()).any(|(a, b)| a != b)
        };
        let (own, theirs) = (&self.given, &other.given);
        if differ(&own.speeds, &theirs.speeds) || differ(&own.deviations, &theirs.deviations) {
            return false;
        }
        self.poses == other.poses
            || self.is_goal() == other.is_goal()
                && (self.left() - other.left()).abs() <= vehicle.width
                && distances.all(|d| alike(&before_goal(self, d), &before_goal(other, d), vehicle))
    }

    fn pose_at(&self, distance: f64) -> Pose {
        let next = self.distances.partition_point(|&known| known <= distance).max(1);
        let (a, Some(b)) = (self.poses[next - 1], self.poses.get(next)) else {
            return self.poses[next - 1];
        };
        let [from, to] = [self.distances[next - 1], self.distances[next]];
        let share = ((distance - from) / (to - from)).max(0.0);
        Pose::at(a.position().lerp(&b.position(), share), a.yaw + wrap(b.yaw - a.yaw) * share)
    }
}

/// How well a car fits one segment.
struct SegmentMatch {
    /// Along the path, to the nearest point.
    distance: f64,
    gap: f64,
    /// The gap, with penalties for heading and gear.
    misfit: f64,
    gear: Gear,
}

fn alike(a: &Pose, b: &Pose, vehicle: &Vehicle) -> bool {
    a.distance(b) + wrap(a.yaw - b.yaw).abs() * vehicle.wheelbase / 2.0 <= SAME * vehicle.width
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use super::*;

    fn route(poses: &[(f64, f64, f64)]) -> RouteProgress {
        RouteProgress::new(poses.iter().map(|&(x, y, yaw)| Pose::new(x, y, yaw)).collect()).unwrap()
    }

    fn progress(
        route: &mut RouteProgress,
        (x, y, yaw): (f64, f64, f64),
        gear: Option<Gear>,
    ) -> f64 {
        route.advance(&Pose::new(x, y, yaw), gear, &Vehicle::default());
        (route.progress.unwrap() * 100.0).round() / 100.0
    }

    #[test]
    fn the_heading_tells_the_sides_of_a_u_turn_apart() {
        let poses =
            [(0.0, 0.0, 0.0), (20.0, 0.0, PI / 4.0), (20.0, 2.0, 0.75 * PI), (0.0, 2.0, PI)];
        assert_eq!(progress(&mut route(&poses), (5.0, 1.4, 0.0), None), 5.0);
        assert_eq!(progress(&mut route(&poses), (5.0, 0.6, PI), None), 37.0);
    }

    #[test]
    fn two_laps_are_both_driven() {
        let on_circle = |angle: f64| (8.0 * angle.sin(), 8.0 - 8.0 * angle.cos(), angle);
        let poses: Vec<_> = (0..=200).map(|i| on_circle(f64::from(i) * TAU / 100.0)).collect();
        let mut laps = route(&poses);
        assert_eq!(progress(&mut laps, on_circle(-0.03), None), 0.0);
        for angle in (0..125).map(|i| 0.1 * f64::from(i)) {
            let found = progress(&mut laps, on_circle(angle), Some(Gear::Forward));
            assert!((found - 8.0 * angle).abs() < 0.05, "{found} at {angle}");
        }
    }

    #[test]
    fn the_gear_tells_the_sides_of_a_cusp_apart_even_if_the_car_turns_back_early() {
        let mut shunt = route(&[(0.0, 0.0, 0.0), (6.0, 0.0, 0.0), (1.0, 0.0, 0.0)]);
        assert_eq!(progress(&mut shunt, (4.0, 0.0, 0.0), Some(Gear::Forward)), 4.0);
        assert_eq!(progress(&mut shunt, (5.0, 0.0, 0.0), None), 5.0);
        assert_eq!(progress(&mut shunt, (4.5, 0.0, 0.0), Some(Gear::Reverse)), 7.5);
        assert_eq!(shunt.left(), 3.5);
    }

    #[test]
    fn a_path_is_repeated_by_its_own_rest_but_not_by_another_way_to_its_goal() {
        let mut old = route(&[(0.0, 0.0, 0.0), (40.0, 0.0, 0.0)]);
        progress(&mut old, (10.0, 0.0, 0.0), None);
        let via =
            |y| route(&[(10.2, 0.0, 0.0), (25.0, y, 0.0), (35.0, 0.0, 0.0), (40.0, 0.0, 0.0)]);
        assert!(old.repeats(&via(0.01), &Vehicle::default()));
        assert!(!old.repeats(&via(0.5), &Vehicle::default()));
    }
}
