//! What a published message promises, and what the driven motion owes, by brute force.

use super::geometry::{Point, between, body, circle, distance, place};
use crate::model::geometry::Pose;
use crate::model::vehicle::{Limits, State, Vehicle};
use crate::node::messages::Trajectory;

/// m by which a distance may fall short, since poses between the points are only estimated.
const ROUNDING: f64 = 0.005;

/// m: things that are nearer to each other may be taken for one.
pub(super) const TOUCHING: f64 = 0.3;

/// m/s below which a person who walks into the car has not been hit.
const HARMLESS: f64 = 0.3;

/// s for which a trajectory must keep clear of a walker's prediction.
const TRUSTED: f64 = 4.0;

/// m/s below which a reported object may be taken to stand. It still must not be hit.
const STANDING: f64 = 0.25;

/// What the node has been told of one thing.
#[derive(Clone, Debug)]
pub(super) struct Told {
    /// Convex shapes: its outline, or each of a lidar's returns.
    pub parts: Vec<Vec<Point>>,
    pub velocity: Point,
}

/// All that it has been told.
#[derive(Clone, Debug, Default)]
pub(super) struct Knowledge {
    /// When the things were seen.
    pub seen_at: f64,
    pub things: Vec<Told>,
    /// m by which it may take a thing to be nearer than it is.
    pub blur: f64,
    pub odometry: Option<(f64, State)>,
}

pub(super) struct Judge {
    pub vehicle: Vehicle,
    pub limits: Limits,
    /// The share of `max_deceleration` that the car really gives.
    pub brakes: f64,
    /// s that its brakes lose by their delay and their lag.
    pub brake_delay: f64,
}

impl Judge {
    /// The first promise that `message`, whose `points` have absolute times, breaks at `now`.
    pub fn broken_promise(
        &self,
        kind: u8,
        points: &[(f64, State)],
        now: f64,
        known: &Knowledge,
    ) -> Option<String> {
        let (first, last) = (points.first()?.1, points.last()?.1);
        let sum = |State { pose, speed, acceleration, curvature }: &State| {
            pose.x + pose.y + pose.yaw + speed + acceleration + curvature
        };
        if !points.iter().all(|(_, state)| sum(state).is_finite()) {
            return Some(format!("is not finite: {first:?}"));
        } else if last.speed != 0.0 {
            return Some(format!("does not end at rest, but at {:e} m/s", last.speed));
        } else if kind == Trajectory::EMERGENCY_STOP {
            let brakes =
                points.windows(2).all(|pair| pair[1].1.speed.abs() < pair[0].1.speed.abs());
            return (!brakes).then(|| "is an emergency stop, but does not brake".into());
        }
        let limits = &self.limits;
        let top = limits.max_speed.max(first.speed.abs() + first.acceleration.powi(2) / 2.0);
        let is_over = |(_, state): &&(f64, State)| {
            let (gaining, lateral) = (
                state.acceleration * state.speed.signum(),
                state.speed.powi(2) * state.curvature.abs(),
            );
            let is_drive_over = state.speed.abs() > 1.001 * top
                || lateral > 1.001 * limits.max_lateral_acceleration;
            let is_too_hard = gaining > 1.001 * limits.max_acceleration
                || -gaining > 1.001 * limits.max_deceleration;
            state.speed != 0.0 && (is_too_hard || kind == Trajectory::DRIVE && is_drive_over)
        };
        if let Some((_, state)) = points.iter().find(is_over) {
            return Some(format!("breaks a limit: {state:?}"));
        }
        let rough = (kind == Trajectory::DRIVE).then(|| self.too_rough(points)).flatten();
        rough
            .or_else(|| self.lost_clearance(points, known))
            .or_else(|| self.cannot_stop(points, now, known))
    }

    /// From each point to the next, a drive keeps its curvature, steering rate and jerk.
    fn too_rough(&self, points: &[(f64, State)]) -> Option<String> {
        let Limits { max_curvature, max_steering_rate, max_jerk, .. } = self.limits;
        // A start that brakes too hard to let go in time lets go as it comes to rest.
        let first = points.first()?.1;
        let is_braking = first.acceleration * first.speed < 0.0;
        let letting_go = first.acceleration.powi(2) / (2.0 * first.speed.abs());
        let max_jerk = if is_braking { max_jerk.max(letting_go) } else { max_jerk };
        let angle = |state: &State| (state.curvature * self.vehicle.wheelbase).atan();
        points.iter().zip(&points[1..]).find_map(|((from, a), (to, b))| {
            let rates = [
                ("curvature", b.curvature, max_curvature),
                ("steering rate", (angle(b) - angle(a)) / (to - from), max_steering_rate),
                ("jerk", (b.acceleration - a.acceleration) / (to - from), max_jerk),
            ];
            let (name, value, _) =
                rates.into_iter().find(|(_, it, most)| it.abs() > 1.01 * most)?;
            Some(format!("has a {name} of {value:.3} between {a:.2?} and {b:.2?}"))
        })
    }

    /// Every point keeps `min_clearance`, but from what the first is too near to already.
    fn lost_clearance(&self, points: &[(f64, State)], known: &Knowledge) -> Option<String> {
        let bodies: Vec<_> =
            points.iter().map(|(_, state)| body(&self.vehicle, &state.pose)).collect();
        let (reach, clearance) = (circle(&bodies[0]).1, self.limits.min_clearance);
        let middles: Vec<Point> = bodies.iter().map(|body| circle(body).0).collect();
        let shift =
            |thing: &Told, time: f64| thing.velocity.map(|speed| speed * (time - known.seen_at));
        let gap = |thing: &Told, parts: &[Vec<Point>], index: usize| {
            let [x, y] = shift(thing, points[index].0);
            let body = bodies[index].map(|corner| [corner[0] - x, corner[1] - y]);
            parts.iter().map(|part| distance(&body, part)).fold(f64::INFINITY, f64::min)
        };
        let escaped = self.too_near(known, |thing| gap(thing, &thing.parts, 0));
        for (thing, is_escaped) in known.things.iter().zip(escaped) {
            let moves = thing.velocity != [0.0; 2];
            let may_stand = between(thing.velocity, [0.0; 2]) < STANDING;
            if moves && (may_stand || self.follows(thing, &points[0].1)) {
                continue;
            }
            let count =
                points.partition_point(|(time, _)| !moves || *time <= known.seen_at + TRUSTED);
            let owed = if is_escaped { f64::MIN_POSITIVE } else { clearance - ROUNDING };
            for parts in thing.parts.chunks(8) {
                let (middle, radius) = circle(&parts.concat());
                let mut index = 0;
                while index < count {
                    let [x, y] = shift(thing, points[index].0);
                    let mut spare = between([middle[0] + x, middle[1] + y], middles[index])
                        - radius
                        - reach
                        - owed;
                    if spare < 1.0 {
                        spare = gap(thing, parts, index) - owed;
                    }
                    if spare < 0.0 {
                        return Some(format!(
                            "comes within {:.3} m of something near {middle:.2?} that moves at {:.2?}, at {:.2?}",
                            spare + owed,
                            thing.velocity,
                            points[index].1.pose
                        ));
                    }
                    // Nothing here closes by as much as 0.6 m from one point to the next.
                    index += 1 + (spare / 0.6) as usize;
                }
            }
        }
        None
    }

    /// Whether `thing` comes after the `car` in its lane, and so must keep its own distance.
    fn follows(&self, thing: &Told, car: &State) -> bool {
        let (([x, y], radius), [vx, vy]) = (circle(&thing.parts.concat()), thing.velocity);
        let (sin, cos) = car.pose.yaw.sin_cos();
        let [(ahead, aside), (along, across)] = [(x - car.pose.x, y - car.pose.y), (vx, vy)]
            .map(|(x, y)| (x * cos + y * sin, y * cos - x * sin));
        let is_after = match along > 0.0 {
            true => car.speed >= 0.0 && ahead < -self.vehicle.rear_overhang,
            false => car.speed <= 0.0 && ahead > self.vehicle.length() - self.vehicle.rear_overhang,
        };
        is_after && aside.abs() < self.vehicle.width / 2.0 + radius && along.abs() > across.abs()
    }

    /// For each thing, whether its `gap` is within the clearance, or it touches one whose gap is.
    fn too_near(&self, known: &Knowledge, gap: impl Fn(&Told) -> f64) -> Vec<bool> {
        let mut near: Vec<bool> = known
            .things
            .iter()
            .map(|thing| gap(thing) < self.limits.min_clearance + known.blur + ROUNDING)
            .collect();
        let touch = |a: &Told, b: &Told| {
            a.parts
                .iter()
                .any(|a| b.parts.iter().any(|b| distance(a, b) < TOUCHING + 2.0 * known.blur))
        };
        let touches_near = |near: &[bool], index: usize| {
            (0..near.len())
                .any(|other| near[other] && touch(&known.things[index], &known.things[other]))
        };
        while let Some(index) =
            (0..near.len()).find(|&index| !near[index] && touches_near(&near, index))
        {
            near[index] = true;
        }
        near
    }

    /// From the measured pose and speed, steered as the points are, full braking touches nothing
    /// that stands still.
    fn cannot_stop(&self, points: &[(f64, State)], now: f64, known: &Knowledge) -> Option<String> {
        let (_, car) = known
            .odometry
            .filter(|(stamp, car)| now - stamp < 0.15 && car.speed.abs() > HARMLESS)?;
        let first = points[0].1;
        if between([first.pose.x, first.pose.y], [car.pose.x, car.pose.y])
            > 0.5 * self.vehicle.length() + 0.15 * car.speed.abs()
        {
            return Some(format!("starts at {:?}, but the car is at {:?}", first.pose, car.pose));
        }
        let (length, step) = (car.speed.powi(2) / (2.0 * self.limits.max_deceleration), 0.05);
        let (mut pose, mut next, mut passed) = (car.pose, 0, 0.0);
        for driven in (0..(length / step) as u32).map(|number| f64::from(number) * step) {
            while next + 1 < points.len()
                && passed < driven
                && points[next + 1].1.speed * car.speed > 0.0
            {
                let [a, b] = [next, next + 1].map(|index| points[index].1.pose);
                (passed, next) = (passed + between([a.x, a.y], [b.x, b.y]), next + 1);
            }
            let [x, y] = place(&pose, [step * car.speed.signum(), 0.0]);
            pose = Pose::new(x, y, pose.yaw + step * car.speed.signum() * points[next].1.curvature);
        }
        // It is the front of a car that stops too late that is in something, so the last pose tells.
        let shrunk = Vehicle { width: self.vehicle.width - 0.2, ..self.vehicle };
        let still = known
            .things
            .iter()
            .filter(|thing| thing.velocity == [0.0; 2])
            .flat_map(|thing| &thing.parts);
        let (body, mut still) = (body(&shrunk, &pose), still);
        still
            .any(|part| distance(&body, part) == 0.0)
            .then(|| format!("cannot stop from the measured {:.2} m/s", car.speed))
    }

    /// Whether touching something at `speed` counts.
    pub fn is_hit(is_person: bool, speed: f64) -> bool {
        !is_person || speed.abs() > HARMLESS
    }

    /// Whether an order to brake fully, given to `car`, would have avoided a contact that came after
    /// `elapsed` s and `driven` m.
    pub fn was_avoidable(&self, is_person: bool, car: &State, elapsed: f64, driven: f64) -> bool {
        let (deceleration, delay) = (self.brakes * self.limits.max_deceleration, self.brake_delay);
        let gaining = (car.acceleration * car.speed.signum()).max(0.0);
        let speed = car.speed.abs() + gaining * delay;
        match is_person {
            true => elapsed > delay + (speed - HARMLESS) / deceleration,
            false => driven > speed * delay + speed * speed / (2.0 * deceleration),
        }
    }
}
