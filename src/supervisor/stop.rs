//! How to come to rest on a line that cannot be driven to its end.

use super::Setup;
use super::course::Course;
use crate::geometry::{Vec2, direction, left_of};
use crate::refusal::Refusal;
use crate::spline::Span;
use crate::trajectory::{Curve, Leg, Phase, Profile, Trajectory};
use crate::vehicle::{Gear, Limits, State};
use crate::verify::{Conditions, Verified, verify};
use crate::world::{Mover, World};

/// s for which a place to stop must stay clear of moving obstacles.
const DWELL: f64 = 3.0;

/// Finds and proves stops that begin at `now`.
pub(super) struct Brakes<'a> {
    pub setup: &'a Setup,
    /// Its time 0 is `now`.
    pub world: World,
    pub now: f64,
    /// Those the line was made for. A car cannot obey a lowered limit at once, so these hold
    /// while it slows down.
    pub former: &'a Limits,
}

impl Brakes<'_> {
    /// The gentlest stop on `line` that can be proved, braking after `delay` at the latest, or else
    /// emergency braking.
    pub fn stop(&self, line: &Trajectory, delay: f64) -> Course {
        let limits = self.limits(line);
        let gentle = [delay, delay / 2.0].into_iter().filter(|&delay| delay > 0.0).chain([0.0]);
        let hard = || line.braking(self.setup.limits.max_deceleration, f64::INFINITY);
        (gentle.map(|delay| self.gently(line, delay)).chain(std::iter::once_with(hard)))
            .find_map(|stop| self.prove(stop).ok())
            .map_or_else(
                || Course::emergency(self.now, line, limits),
                |proof| Course::stop(self.now, proof, limits),
            )
    }

    /// How long the car may keep to `line` and still stop gently, with the margin, short of where
    /// it would be at `conflict`. Until then a ghost may vanish, or a way round be found.
    pub fn latest(&self, line: &Trajectory, conflict: f64) -> f64 {
        let margin = self.setup.supervisor.stop_margin * self.setup.vehicle.length();
        let room = line.between(0.0, conflict).length() - margin;
        let (mut early, mut late) = (0.0, conflict);
        for _ in 0..12 {
            let middle = (early + late) / 2.0;
            let fits = self.gently(line, middle).length() <= room;
            (early, late) = if fits { (middle, late) } else { (early, middle) };
        }
        early
    }

    /// Proves a stop, and that nothing runs into the car just after it, followers aside.
    pub fn prove(&self, stop: Trajectory) -> Result<Verified, Refusal> {
        let (vehicle, limits) = (&self.setup.vehicle, &self.limits(&stop));
        let conditions = Conditions { vehicle, limits, world: &self.world, may_escape: true };
        if self.world.movers().next().is_some() {
            let dwell = Trajectory::standing(&stop.state_at(f64::INFINITY), vehicle, DWELL);
            let hit = verify(stop.clone().then(&dwell), &conditions).err();
            hit.filter(|hit| !self.is_from_behind(&stop, hit)).map_or(Ok(()), Err)?;
        }
        verify(stop, &conditions)
    }

    /// Whether what runs into the car after `stop` is behind it now. Braking harder or sooner would
    /// only make that worse; it is the follower's to brake.
    fn is_from_behind(&self, stop: &Trajectory, hit: &Refusal) -> bool {
        let (Some(time), Some(place)) = (hit.time, hit.pose) else { return false };
        let (body, car) = (self.setup.vehicle.body(), stop.state_at(0.0).pose.frame());
        let gap = |mover: &Mover| mover.gap(time, &place.frame(), &body);
        let ahead = |vertex| (car.to_local(vertex).x - body.centre.x) * stop.gear_at(0.0).sign();
        let nearest = self.world.movers().min_by(|a, b| gap(a).total_cmp(&gap(b)));
        nearest.is_some_and(|mover| {
            mover.polygon_at(0.0).into_iter().all(|vertex| ahead(vertex) < -body.half.x)
        })
    }

    fn gently(&self, line: &Trajectory, delay: f64) -> Trajectory {
        let comfort = &self.setup.plan.optimizer;
        let deceleration = comfort.comfort_acceleration * self.setup.limits.max_deceleration;
        let jerk = deceleration / comfort.acceleration_ramp;
        let braking = line.between(delay, f64::INFINITY).braking(deceleration, jerk);
        if delay > 0.0 { line.between(0.0, delay).then(&braking) } else { braking }
    }

    /// A car cannot shed speed at once either, so a line that starts too fast may brake from there.
    fn limits(&self, line: &Trajectory) -> Limits {
        let speed = line.state_at(0.0).speed;
        let (old, new) = (self.former, self.setup.limits);
        Limits {
            max_speed: new.max_speed.max(old.max_speed).max(speed),
            max_reverse_speed: new.max_reverse_speed.max(old.max_reverse_speed).max(-speed),
            max_acceleration: new.max_acceleration.max(old.max_acceleration),
            max_lateral_acceleration: (new.max_lateral_acceleration)
                .max(old.max_lateral_acceleration),
            max_curvature: new.max_curvature.max(old.max_curvature),
            max_steering_rate: new.max_steering_rate.max(old.max_steering_rate),
            ..new
        }
    }
}

/// The line of a car that holds its speed and its wheels, long enough to brake on.
pub(super) fn coasting(state: &State, setup: &Setup) -> Trajectory {
    let (speed, gear) = (state.speed.abs(), Gear::of(state.speed));
    if speed == 0.0 {
        return Trajectory::standing(state, &setup.vehicle, 0.0);
    }
    let comfort = &setup.plan.optimizer;
    let deceleration = comfort.comfort_acceleration * setup.limits.max_deceleration;
    let length = speed * (comfort.acceleration_ramp + speed / deceleration);
    let travel = direction(state.pose.yaw) * gear.sign();
    let spans = arc(travel, gear.sign() * state.curvature, length);
    let curve = Curve::new(state.pose.position(), spans);
    let mut profile = Profile::starting_at(speed);
    profile.push(curve.length() / speed, 0.0, 0.0);
    Trajectory::new(Phase::Drive(Leg { gear, curve, profile }), [])
}

/// A circular arc from the origin. The spans are alike, so they join in curvature too.
fn arc(travel: Vec2, curvature: f64, length: f64) -> Vec<Span> {
    let count = (length * curvature.abs() / 0.05).ceil().clamp(1.0, 1000.0);
    let (step, turn) = (length / count, length / count * curvature);
    let heading = |turns: f64| {
        let turned = direction(turns * turn);
        (travel * turned.x + left_of(travel) * turned.y) * step
    };
    let chord = 1.0 - turn * turn / 24.0;
    let mut to = Vec2::zeros();
    let span = |index: u32| {
        let (from, index) = (to, f64::from(index));
        to += heading(index + 0.5) * chord;
        Span::hermite(from, heading(index), to, heading(index + 1.0))
    };
    (0..count as u32).map(span).collect()
}
