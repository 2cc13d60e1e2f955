//! The default preset's time reallocation: local, where the paper's is one ratio for all.
//!
//! Any curve within the curvature limit meets every other limit if it is driven slowly enough. The
//! fastest speeds that the curve allows are found with steps of constant acceleration, slowed for
//! moving obstacles, and then averaged over a short time, which turns each step into a ramp.

mod envelope;
mod occupancy;
mod ramp;
mod yielding;

use envelope::SpeedEnvelope;

use super::Problem;
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::trajectory::{AT_REST, Curve, Leg, Phase, Profile, Standstill, Trajectory};
use crate::model::vehicle::Gear;

/// The share of the lateral and steering limits that is planned with.
const HEADROOM: f64 = 0.99;

/// s: the shortest ramp. A controller that samples at 100 Hz still sees it.
const SHORTEST_RAMP: f64 = 0.03;

/// How a leg is driven.
#[derive(Clone, Copy, Debug)]
struct DrivingStyle {
    /// From 1 for the settings' comfort to 0 for the limits themselves.
    ease: f64,
    /// s over which a change of acceleration is spread
    ramp: f64,
    /// m/s², both positive
    acceleration: f64,
    deceleration: f64,
    /// m to keep from moving obstacles beyond what the proof asks for
    margin: f64,
}

impl DrivingStyle {
    /// From the settings' comfort at `ease` 1 to the limits themselves at 0.
    fn eased(problem: &Problem, margin: f64, ease: f64) -> Self {
        let Problem { request, settings, .. } = problem;
        let share = 1.0 - ease * (1.0 - settings.comfort_acceleration);
        Self {
            ramp: (ease * settings.acceleration_ramp).max(SHORTEST_RAMP),
            acceleration: share * request.limits.max_acceleration,
            deceleration: share * request.limits.max_deceleration,
            margin: ease * margin,
            ease,
        }
    }
}

/// The least speed that a moving start can have slowed to after `distance`: in comfort at
/// `urgency` 0, and with the brakes on at once at 1.
pub(super) fn least_speed(
    Request { start, limits, .. }: &Request,
    distance: f64,
    urgency: f64,
) -> f64 {
    let (speed, gaining) = (start.speed.abs(), start.acceleration * start.speed.signum());
    if speed <= AT_REST {
        return 0.0;
    }
    let delay = 0.02 + 0.3 * (1.0 - urgency);
    let peak = (speed + gaining.max(0.0) * delay).min(limits.max_speed.max(speed));
    let deceleration = limits.max_deceleration * (0.5 + 0.5 * urgency);
    (peak * peak - 2.0 * deceleration * (distance - peak * delay).max(0.0)).max(0.0).sqrt()
}

/// Times the legs, with a standstill before each for turning the wheels. None if there is no such
/// `attempt`.
pub(super) fn allocate(
    curves: Vec<(Gear, Curve)>,
    problem: &Problem,
    margin: f64,
    attempt: u32,
) -> Option<Result<Trajectory, Refusal>> {
    // Each attempt gives up some comfort. Only a moving start or moving obstacles can need that.
    let pressed =
        problem.request.start.speed.abs() > AT_REST || problem.world.movers().next().is_some();
    let ease = [1.0, 0.4, 0.0].get(attempt as usize).filter(|_| attempt == 0 || pressed)?;
    let style = DrivingStyle::eased(problem, margin, *ease);
    let profile = |gear, curve: &Curve, entry, time| {
        let envelope = SpeedEnvelope::new(curve, gear, entry, style, problem)?;
        let speeds = yielding::speeds(&envelope, curve, gear, time, problem)?;
        Ok(ramp::smooth(&envelope, &speeds))
    };
    Some(assemble(curves, problem.request, profile))
}

/// Joins legs into a trajectory. `profile` gets each curve with the speed and acceleration it is
/// entered at, and the time.
pub(super) fn assemble(
    curves: Vec<(Gear, Curve)>,
    Request { vehicle, limits, start, .. }: &Request,
    mut profile: impl FnMut(Gear, &Curve, [f64; 2], f64) -> Result<Profile, Refusal>,
) -> Result<Trajectory, Refusal> {
    let (mut phases, mut state, mut time) = (Vec::new(), *start, 0.0);
    for (gear, curve) in curves {
        let mut entry = [state.speed, state.acceleration].map(|value| value * gear.sign());
        if state.speed.abs() <= AT_REST {
            entry = [0.0; 2];
            let steering = [state.curvature, gear.sign() * curve.spans()[0].curvature(0.0)]
                .map(|k| vehicle.steering_angle(k));
            let duration =
                (steering[1] - steering[0]).abs() / (HEADROOM * limits.max_steering_rate);
            if (steering[1] - steering[0]).abs() > 1e-9 && (duration > 0.0 || !phases.is_empty()) {
                phases.push(Phase::Stand(Standstill {
                    pose: state.pose,
                    duration,
                    wheelbase: vehicle.wheelbase,
                    steering,
                }));
                time += duration;
            }
        }
        let leg = Leg { gear, profile: profile(gear, &curve, entry, time)?, curve };
        state = leg.state_at(f64::INFINITY);
        time += leg.profile.duration();
        phases.push(Phase::Drive(leg));
    }
    let mut phases = phases.into_iter();
    let first = phases.next().ok_or(Reason::Discontinuity)?;
    Ok(Trajectory::new(first, phases))
}

/// When the car would be where if nothing moved, at some share of the speed it could have.
#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    unhindered: Trajectory,
    pub speed_share: f64,
}

impl Schedule {
    pub fn new(
        curves: Vec<(Gear, Curve)>,
        problem: &Problem,
        speed_share: f64,
    ) -> Result<Self, Refusal> {
        let style = DrivingStyle::eased(problem, 0.0, 1.0);
        let unhindered = assemble(curves, problem.request, |gear, curve, entry, _| {
            let envelope = SpeedEnvelope::new(curve, gear, entry, style, problem)?;
            Ok(ramp::smooth(&envelope, &envelope.flat_out()))
        })?;
        Ok(Self { unhindered, speed_share })
    }

    pub fn duration(&self) -> f64 {
        self.unhindered.duration() / self.speed_share
    }

    /// The time at `share` of the way along `leg`.
    pub fn time_at(&self, leg: usize, share: f64) -> f64 {
        let time =
            |(start, leg): (f64, &Leg)| start + leg.profile.time_at(share * leg.curve.length());
        self.unhindered.legs().nth(leg).map_or(self.unhindered.duration(), time) / self.speed_share
    }
}
