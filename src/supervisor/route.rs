//! Where the car has been asked to go, and how much of that is behind it.

use crate::model::geometry::{Pose, angle_of, direction, wrap};
use crate::model::request::Request;
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::{Gear, Vehicle};

/// vehicle lengths of path in which progress is looked for, once the car has been found on it.
const WINDOW: f64 = 4.0;

/// vehicle lengths from its progress at which a car is looked for on the whole path again.
const LOST: f64 = 3.0;

/// vehicle widths by which a later stretch must fit the car better to be preferred.
const PREFER_EARLIER: f64 = 0.5;

/// vehicle widths within which two paths are the same.
const SAME: f64 = 0.02;

/// A path with the car's progress on it. A single pose is a goal to search for.
#[derive(Clone, Debug)]
pub(super) struct Route {
    /// Never empty.
    poses: Vec<Pose>,
    /// Along the path to each pose.
    distances: Vec<f64>,
    /// As in a [`Request`]: one for each pose, or none.
    speeds: Vec<f64>,
    deviations: Vec<f64>,
    /// Whether the yaws mean anything. If not, the path is driven forward.
    has_headings: bool,
    /// m along the path; None until the car has been found on it.
    progress: Option<f64>,
}

impl Route {
    /// None if there are no poses.
    pub fn new(poses: Vec<Pose>) -> Option<Self> {
        poses.first()?;
        let (mut distances, mut length, mut sideways) = (vec![0.0], 0.0, 0.0);
        for pair in poses.windows(2) {
            let step = pair[1].position() - pair[0].position();
            length += step.norm();
            sideways += direction(pair[0].yaw).perp(&step).abs();
            distances.push(length);
        }
        let turns = poses.iter().any(|pose| pose.yaw != poses[0].yaw);
        let has_headings = sideways <= length * if turns { 0.4 } else { 0.01 };
        let (speeds, deviations) = (Vec::new(), Vec::new());
        Some(Self { poses, distances, speeds, deviations, has_headings, progress: None })
    }

    /// The same route with a speed limit and a greatest deviation for each pose. Either may be empty.
    pub fn limited(self, speeds: Vec<f64>, deviations: Vec<f64>) -> Self {
        Self { speeds, deviations, ..self }
    }

    /// Has `request` follow the rest of this route.
    pub fn fill(&self, request: &mut Request) {
        request.path = self.rest();
        let passed = self.poses.len() - request.path.len();
        let rest = |values: &[f64]| values.get(passed..).unwrap_or_default().to_vec();
        (request.path_speeds, request.path_deviations) =
            (rest(&self.speeds), rest(&self.deviations));
    }

    /// One yaw throughout is a placeholder, not a drive in reverse, if the `car` faces against it.
    pub fn doubt_headings(&mut self, car: &Pose) {
        let yaw = self.poses[0].yaw;
        let is_constant = self.poses.len() > 2 && self.poses.iter().all(|pose| pose.yaw == yaw);
        self.has_headings &= !(is_constant && (yaw - car.yaw).cos() < 0.0);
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
        self.end_pose(0, self.poses.iter().skip(1), 1.0)
    }

    pub fn goal(&self) -> Pose {
        self.end_pose(self.poses.len() - 1, self.poses.iter().rev().skip(1), -1.0)
    }

    /// The pose at one end. With no headings it points along the path, whose `others` lie ahead of
    /// it or behind it as `sign` says.
    fn end_pose<'a>(
        &self,
        index: usize,
        mut others: impl Iterator<Item = &'a Pose>,
        sign: f64,
    ) -> Pose {
        let end = self.poses[index];
        match others.find(|other| !self.has_headings && other.distance(&end) > 1e-3) {
            Some(other) => {
                Pose { yaw: angle_of((other.position() - end.position()) * sign), ..end }
            }
            None => end,
        }
    }

    /// Has the car looked for on the whole path again.
    pub fn lose_track(&mut self) {
        self.progress = None;
    }

    /// m still to go.
    pub fn left(&self) -> f64 {
        self.distances[self.poses.len() - 1] - self.progress.unwrap_or(0.0)
    }

    /// The path from the car's progress on.
    pub fn rest(&self) -> Vec<Pose> {
        let Some(progress) = self.progress.filter(|&progress| progress > 0.0) else {
            return self.poses.clone();
        };
        let next = self.distances.partition_point(|&distance| distance <= progress);
        [&[self.pose_at(progress)], &self.poses[next..]].concat()
    }

    /// Moves the progress on to a car at `pose` that drives in `gear`, if that is known.
    ///
    /// Of the stretches that pass the car, it takes the first that fits about as well as any in
    /// position, heading and gear. So the other side of a U-turn, the end of a loop and the way
    /// out of a cusp are not mistaken for the stretch that the car is on.
    pub fn advance(&mut self, pose: &Pose, gear: Option<Gear>, vehicle: &Vehicle) {
        let far = |progress: &f64| self.pose_at(*progress).distance(pose) > LOST * vehicle.length();
        self.progress = self.progress.filter(|progress| !far(progress));
        let from = self.progress.unwrap_or(0.0);
        let to = self.progress.map_or(f64::INFINITY, |from| from + WINDOW * vehicle.length());
        let first = self.distances.partition_point(|&distance| distance <= from) - 1;
        let fits: Vec<Fit> = (first..self.poses.len() - 1)
            .take_while(|&index| self.distances[index] <= to)
            .filter_map(|index| self.fit(index, from, pose, gear, vehicle))
            .collect();
        let best = fits.iter().map(|fit| fit.misfit).fold(f64::INFINITY, f64::min);
        let poor = |fit: &&Fit| fit.misfit > best + PREFER_EARLIER * vehicle.width;
        let mut stretch = fits.iter().skip_while(poor).take_while(|fit| !poor(fit)).peekable();
        let gear = stretch.peek().map(|fit| fit.gear);
        let nearest = (stretch.take_while(|fit| Some(fit.gear) == gear))
            .min_by(|a, b| a.gap.total_cmp(&b.gap));
        self.progress = Some(nearest.map_or(from, |fit| fit.distance));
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
    ) -> Option<Fit> {
        let (a, b) = (self.poses[index], self.poses[index + 1]);
        let (start, length) = (self.distances[index], a.distance(&b));
        let travel = (b.position() - a.position()).try_normalize(1e-9)?;
        let gear = Gear::of(if self.has_headings { direction(a.yaw).dot(&travel) } else { 1.0 });
        let along =
            travel.dot(&(pose.position() - a.position())).clamp(0.0, length).max(from - start);
        let gap = (a.position() + travel * along - pose.position()).norm();
        let turn = wrap(angle_of(travel * gear.sign()) - pose.yaw).abs();
        let wrong_gear = f64::from(driven.is_some_and(|driven| driven != gear));
        let misfit = gap + vehicle.width * (turn + wrong_gear);
        Some(Fit { distance: start + along, gap, misfit, gear })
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
        if self.speeds.iter().rev().zip(other.speeds.iter().rev()).any(|(a, b)| a != b)
            || self.deviations.iter().rev().zip(other.deviations.iter().rev()).any(|(a, b)| a != b)
            || self.speeds.is_empty() != other.speeds.is_empty()
            || self.deviations.is_empty() != other.deviations.is_empty()
        {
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
struct Fit {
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

    fn route(poses: &[(f64, f64, f64)]) -> Route {
        Route::new(poses.iter().map(|&(x, y, yaw)| Pose::new(x, y, yaw)).collect()).unwrap()
    }

    fn progress(route: &mut Route, (x, y, yaw): (f64, f64, f64), gear: Option<Gear>) -> f64 {
        route.advance(&Pose::new(x, y, yaw), gear, &Vehicle::default());
        (route.progress.unwrap() * 100.0).round() / 100.0
    }

    #[test]
    fn the_heading_tells_the_sides_of_a_u_turn_apart() {
        for back in [PI, 0.0] {
            let poses =
                [(0.0, 0.0, 0.0), (20.0, 0.0, back / 2.0), (20.0, 2.0, back), (0.0, 2.0, back)];
            assert_eq!(progress(&mut route(&poses), (5.0, 1.4, 0.0), None), 5.0);
            assert_eq!(progress(&mut route(&poses), (5.0, 0.6, PI), None), 37.0);
        }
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
        let rest: Vec<_> = shunt.rest().iter().map(|pose| pose.x as f32).collect();
        assert_eq!(rest, [4.5, 1.0]);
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
