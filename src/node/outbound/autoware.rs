//! A trajectory as Autoware's follower needs it.
//!
//! The follower ignores time, drives in one gear a message, and stops at the first point that has
//! no speed. So it is given the leg that is due now and nothing else, and while the trajectory
//! stands, a message that holds it where it is. No speed is ever raised.

use super::trajectory::{period, pose};
use crate::model::geometry::Pose;
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::State;
use crate::node::config::Config;
use crate::node::messages::{self as msg, autoware};

/// The follower refuses fewer points.
const MIN_POINTS: usize = 3;
/// m; nearer points count as repeated.
const MIN_SPACING: f64 = 2e-3;
/// m between the points added beyond the end of a leg that has too few.
const PADDING: f64 = 0.1;
/// m/s below which the follower takes a point for a stop.
const STOPPED: f64 = 1e-3;

/// The message for a `trajectory` that begins where the car is, and whose time 0 is `start`. It is
/// stamped `now`, or Autoware would drop it, and lies at the car's `height`.
pub(super) fn message(
    now: i64,
    trajectory: &Trajectory,
    start: i64,
    height: f64,
    config: &Config,
) -> autoware::Trajectory {
    let sign = trajectory.gear_at(0.0).sign();
    let mut samples = current_leg(trajectory, config).unwrap_or_else(|| {
        vec![(0.0, State { speed: 0.0, acceleration: 0.0, ..trajectory.state_at(0.0) })]
    });
    while let Some(&(time, last)) = samples.last().filter(|_| samples.len() < MIN_POINTS) {
        let pose = last.pose.compose(&Pose::new(sign * PADDING, 0.0, 0.0));
        samples.push((time + config.outputs.sample_period, State { pose, ..last }));
    }
    // No point is due sooner than was proved, nor before the stamp.
    let first = samples[0].0.min((now - start) as f64 / 1e9);
    let point = |(time, state): (f64, State)| autoware::TrajectoryPoint {
        time_from_start: msg::Duration::from_seconds(time - first),
        pose: msg::Pose {
            position: msg::Point { x: state.pose.x, y: state.pose.y, z: height },
            ..pose(state.pose)
        },
        longitudinal_velocity_mps: state.speed as f32,
        acceleration_mps2: (sign * state.acceleration) as f32,
        heading_rate_rps: (state.speed * state.curvature) as f32,
        front_wheel_angle_rad: config.vehicle.steering_angle(state.curvature) as f32,
        ..Default::default()
    };
    autoware::Trajectory {
        header: msg::Header::new(now, &config.inputs.frame),
        points: samples.into_iter().map(point).collect(),
    }
}

/// The first leg, to its stop. Until it is due it has no speeds, which holds the car while the
/// follower turns the wheels for it. None if there is only standing.
fn current_leg(trajectory: &Trajectory, config: &Config) -> Option<Vec<(f64, State)>> {
    let (due, leg) = trajectory.legs().next()?;
    let end = leg.profile.duration();
    let steps = (end / period(end, config)).ceil().max(8.0);
    let times = (0..=steps as u32).map(|step| end * f64::from(step) / steps);
    let mut samples: Vec<_> = times.map(|time| (time, leg.state_at(time))).collect();

    // A leg may hold a wait. It ends the message, or if it is under way, is the message.
    let stop = samples[1..].iter().position(|(_, state)| state.speed.abs() < STOPPED / 1e3);
    samples.truncate(stop.map_or(usize::MAX, |stop| stop + 2));
    if samples.iter().all(|(_, state)| state.speed.abs() < STOPPED) {
        return None;
    }
    // The first few centimetres are left out, since their speeds are too low to be noticed.
    let is_too_slow = |pair: &[(f64, State)]| {
        let [speed, next] = [pair[0].1.speed.abs(), pair[1].1.speed.abs()];
        speed < config.outputs.departure_speed && next > speed + STOPPED / 1e3
    };
    samples.drain(..samples.windows(2).take_while(|pair| is_too_slow(pair)).count());

    // Thinned from the end, so that the stop stays exactly where it is.
    samples.reverse();
    samples.dedup_by(|(_, earlier), (_, kept)| earlier.pose.distance(&kept.pose) < MIN_SPACING);
    (samples[0].1.speed, samples[0].1.acceleration) = (0.0, 0.0);
    samples.reverse();
    if due > 0.0 {
        samples.iter_mut().for_each(|(_, state)| (state.speed, state.acceleration) = (0.0, 0.0));
    }
    Some(samples)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::request::Request;
    use crate::model::world::World;
    use crate::planning::budget::Cancel;
    use crate::planning::plan;

    fn there_and_back() -> (Trajectory, Config) {
        let mut config = Config::default();
        config.limits.max_reverse_speed = 2.0;
        let path: Vec<_> =
            (0..10).chain((4..=10).rev()).map(|x| Pose::new(x.into(), 0.0, 0.0)).collect();
        let ends = Request::new(
            *config.vehicle,
            config.limits,
            State::at_rest(path[0]),
            path[path.len() - 1],
        );
        let settings = config.plan_settings().without_deadlines();
        let outcome =
            plan(&Request { path, ..ends }, &World::default(), &settings, &Cancel::default());
        (Trajectory::clone(&outcome.result.unwrap()), config)
    }

    #[test]
    fn every_message_meets_the_followers_needs() {
        let (trajectory, config) = there_and_back();
        let (mut departures, mut holds) = ([0, 0], 0);
        for step in 0..(trajectory.duration() * 50.0) as u32 + 20 {
            let now = f64::from(step) / 50.0;
            let points =
                message(0, &trajectory.between(now, f64::INFINITY), 0, 0.0, &config).points;
            let speeds: Vec<f32> =
                points.iter().map(|point| point.longitudinal_velocity_mps).collect();
            assert!(points.len() >= MIN_POINTS && speeds.iter().all(|speed| speed.is_finite()));
            assert!(
                speeds.iter().all(|&v| v >= 0.0) || speeds.iter().all(|&v| v <= 0.0),
                "two gears"
            );
            assert_eq!(speeds.last(), Some(&0.0));
            for pair in points.windows(2) {
                let [a, b] = [0, 1].map(|index| pair[index].pose.position);
                assert!((a.x - b.x).hypot(a.y - b.y) >= 1e-3, "a repeated point at {now}");
                assert!(pair[0].time_from_start.seconds() < pair[1].time_from_start.seconds());
            }
            let State { speed, acceleration, .. } = trajectory.state_at(now + 0.01);
            if speed * acceleration > 0.0
                && speed.abs() < 0.1
                && trajectory.state_at(now).speed * speed > 0.0
            {
                assert!(speeds[0].abs() >= 0.25 && points[1].acceleration_mps2 > 0.0, "{now}");
                departures[usize::from(speed < 0.0)] += 1;
            }
            holds += usize::from(speeds.iter().all(|&speed| speed == 0.0));
        }
        assert!(departures[0] > 0 && departures[1] > 0 && holds >= 19, "{departures:?} {holds}");
    }
}
