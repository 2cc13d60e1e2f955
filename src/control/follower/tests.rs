//! The follower on cars that are not its model.

use std::collections::VecDeque;

use super::*;
use crate::model::geometry::Pose;

const RADIUS: f64 = 12.0;
const SPEED: f64 = 4.0;

fn told(delay: f64, steering_lag: f64, drive_lag: f64) -> Response {
    let vehicle = Vehicle::default();
    let usual = Response::usual(&vehicle, &Actuators::of(&vehicle, &Limits::default()));
    Response { delay, steering_lag, drive_lag, ..usual }
}

/// Round a circle about (0, `RADIUS`), from rest to `SPEED` in 4 s.
fn circle() -> Reference {
    let point = |step: u32| {
        let time = f64::from(step) / 20.0;
        let (speed, distance) = if time < SPEED {
            (time, time * time / 2.0)
        } else {
            (SPEED, SPEED * (time - SPEED / 2.0))
        };
        let pose = Pose::default().driven(distance, 1.0 / RADIUS);
        (time, State { pose, speed, acceleration: 0.0, curvature: 1.0 / RADIUS })
    };
    Reference::new(1.0, (0..400).map(point).collect()).unwrap()
}

/// Drives a late car whose steering gives 85 % of the angle, and which is blind and must brake
/// from `blind_from` on. Returns its distance from the circle and its speed, each period.
fn drive(blind_from: f64) -> Vec<(f64, f64)> {
    drive_within(Limits::default(), blind_from).into_iter().map(|(car, _)| car).collect()
}

/// The same under `limits`, with each command too.
fn drive_within(limits: Limits, blind_from: f64) -> Vec<((f64, f64), DriveCommand)> {
    let (vehicle, reference) = (Vehicle::default(), circle());
    let response = told(0.15, 0.2, 0.3);
    let mut follower = Follower::new(vehicle, limits, response, 0.0);
    let mut on_the_way = VecDeque::from([DriveCommand::default(); 3]);
    let (mut pose, mut speed, mut steering, mut way) = (Pose::default(), 0.0, 0.0_f64, None);
    let step = |step: u32| {
        let (now, curvature) = (f64::from(step) / 20.0, steering.tan() / vehicle.wheelbase);
        on_the_way.push_back(if now < blind_from {
            let odometry = Odometry { stamp: now, pose, speed, yaw_rate: speed * curvature };
            follower.follow(now, &odometry, &reference)
        } else {
            let way = way.get_or_insert_with(|| follower.way_to_rest(now, &reference));
            follower.brake(now, None, Some(way))
        });
        let (command, drive) = (on_the_way[3], on_the_way.pop_front().unwrap());
        speed += (drive.speed - speed) * 0.15;
        steering += (0.85 * drive.steering - steering) * 0.22;
        pose = pose.driven(speed / 20.0, curvature);
        ((pose.x.hypot(pose.y - RADIUS) - RADIUS, speed), command)
    };
    (0..300).map(step).collect()
}

#[test]
fn no_command_passes_a_stated_limit_however_much_the_car_lags() {
    let limits = Limits {
        max_curvature: 1.0 / RADIUS,
        max_steering_rate: 0.1,
        max_speed: SPEED,
        max_acceleration: 0.8,
        ..Limits::default()
    };
    let commands: Vec<_> = drive_within(limits, 14.0).iter().map(|step| step.1).collect();
    let greatest = |of: fn(&[DriveCommand]) -> f64| commands.windows(2).map(of).fold(0.0, f64::max);
    for (found, limit) in [
        (greatest(|pair| pair[1].steering.tan() / 2.87), 1.0 / RADIUS),
        (greatest(|pair| (pair[1].steering - pair[0].steering).abs() * 20.0), 0.1),
        (greatest(|pair| pair[1].speed), SPEED),
        (greatest(|pair| (pair[1].speed - pair[0].speed) * 20.0), 0.8),
        (greatest(|pair| (pair[0].speed - pair[1].speed) * 20.0), 4.0),
    ] {
        assert!((limit - 1e-6..limit + 1e-9).contains(&found), "{found} for {limit}");
    }
}

/// m beside a straight line, each period, of a single-track car with linear tyres. It starts
/// 0.2 m off, and the follower is `told` one delay while it has the `real` one, in periods.
fn weave(speed: f64, [told, real]: [usize; 2], [front, rear]: [f64; 2]) -> Vec<f64> {
    const DT: f64 = 0.001;
    let (vehicle, limits) = (Vehicle::default(), Limits { max_speed: 20.0, ..Limits::default() });
    let response = self::told(told as f64 / 20.0, 0.15, 0.2);
    let mut follower = Follower::new(vehicle, limits, response, 0.0);
    (follower.speed, follower.estimate.speed) = (speed, speed);
    let point = |time: f64| {
        (time, State { pose: Pose::new(speed * time, 0.0, 0.0), speed, ..State::default() })
    };
    let line = Reference::new(0.0, (0..30).map(|time| point(time.into())).collect()).unwrap();
    let (half, mut on_the_way) = (vehicle.wheelbase / 2.0, VecDeque::from(vec![0.0; real]));
    let (mut y, mut yaw, mut side, mut yaw_rate, mut steering) = (0.2, 0.0, 0.0, 0.0, 0.0);
    let step = |step: u32| {
        let now = f64::from(step) / 20.0;
        let odometry =
            Odometry { stamp: now, pose: Pose::new(speed * now, y, yaw), speed, yaw_rate };
        on_the_way.push_back(follower.follow(now, &odometry, &line).steering);
        let command = on_the_way.pop_front().unwrap();
        for _ in 0..50 {
            let fore = front / 2.0 * (steering - (side + half * yaw_rate) / speed);
            let aft = rear / 2.0 * (half * yaw_rate - side) / speed;
            side += DT * (fore + aft - speed * yaw_rate);
            yaw_rate += DT * (fore - aft) / half;
            y += DT * (speed * yaw + side - half * yaw_rate);
            yaw += DT * yaw_rate;
            steering += DT * (command - steering) / 0.15;
        }
        y
    };
    (0..500).map(step).collect()
}

#[test]
fn it_settles_on_tyres_with_150_ms_more_or_less_delay_than_it_is_told() {
    // m/s² for each rad of slip: a sports saloon's tyres, and a laden van's.
    for tyres in [[215.0, 215.0], [75.0, 118.0]] {
        for (speed, delays) in
            [2.0, 5.0, 10.0, 15.0].into_iter().flat_map(|speed| [(speed, [2, 5]), (speed, [5, 2])])
        {
            let aside = weave(speed, delays, tyres);
            let worst = |from: usize| aside[from..].iter().fold(0.0, |most, y| y.abs().max(most));
            assert!(
                worst(0) < 0.21 && worst(440) < 0.01,
                "{speed} m/s, {delays:?}, {tyres:?}: {}",
                worst(440)
            );
        }
    }
}

#[test]
fn a_steering_error_is_learnt() {
    let log = drive(f64::INFINITY);
    assert!(log.iter().all(|(aside, speed)| aside.abs() < 0.1 && *speed < 1.1 * SPEED));
    let (aside, speed) = log[299];
    assert!(aside.abs() < 0.01 && (speed - SPEED).abs() < 0.02, "{aside} {speed}");
}

#[test]
fn without_odometry_it_brakes_at_the_limit_along_the_trajectory() {
    let log = drive(10.0);
    let braked: f64 = log[200..].iter().map(|(_, speed)| speed / 20.0).sum();
    // 2 m of braking, and 0.45 s of the car's lateness.
    assert!((3.0..4.0).contains(&braked) && log[299].1 < 1e-3, "{braked}");
    assert!(log[299].0.abs() < 0.1, "{:?}", log[299]);
}

/// A car that takes speeds, and how it differs from what its follower is told.
#[derive(Clone, Copy)]
struct Faulty {
    /// periods
    delay: usize,
    steering_gain: f64,
    brakes: f64,
    /// m/s below which it takes a command for zero, and the most that reaches it.
    speeds: [f64; 2],
}

const SOUND: Faulty = Faulty { delay: 2, steering_gain: 1.0, brakes: 6.0, speeds: [0.0, 99.0] };

/// Drives a slalom that gains `top` m/s in 6 s, holds it for 8, and loses it in 1.5. Returns each
/// period's speed and finding, and the m by which the car ends short.
fn slalom(car: Faulty, top: f64) -> (Vec<(f64, Option<Finding>)>, f64) {
    let (vehicle, mut wanted) = (Vehicle::default(), State::default());
    let point = |step: u32| {
        let time = f64::from(step) / 20.0;
        let speed = top * (time / 6.0).min((15.5 - time) / 1.5).clamp(0.0, 1.0);
        let (acceleration, curvature) = ((speed - wanted.speed) * 20.0, 0.03 * (1.2 * time).sin());
        let pose = wanted.pose.driven((wanted.speed + speed) / 40.0, wanted.curvature);
        wanted = State { pose, speed, acceleration, curvature };
        (time, wanted)
    };
    let reference = Reference::new(0.5, (0..=310).map(point).collect()).unwrap();
    let mut follower = Follower::new(vehicle, Limits::default(), told(0.1, 0.15, 0.15), 0.0);
    let mut on_the_way = VecDeque::from(vec![DriveCommand::default(); car.delay]);
    let (mut pose, mut speed, mut steering) = (Pose::default(), 0.0_f64, 0.0_f64);
    let step = |step: u32| {
        let (now, yaw_rate) = (f64::from(step) / 20.0, speed * steering.tan() / vehicle.wheelbase);
        let odometry = Odometry { stamp: now, pose, speed, yaw_rate };
        on_the_way.push_back(follower.follow(now, &odometry, &reference));
        let drive = on_the_way.pop_front().unwrap();
        let target = if drive.speed < car.speeds[0] { 0.0 } else { drive.speed.min(car.speeds[1]) };
        for _ in 0..10 {
            speed += ((target - speed) / 0.15).max(-car.brakes) / 200.0;
            steering += (car.steering_gain * drive.steering - steering) / 0.15 / 200.0;
            pose = pose.driven(speed / 200.0, steering.tan() / vehicle.wheelbase);
        }
        (speed, follower.finding().map(|(finding, _)| finding))
    };
    let log = (0..360).map(step).collect();
    (log, pose.relative(&wanted.pose).x)
}

#[test]
fn it_names_what_is_wrong_with_a_car_and_says_nothing_of_a_sound_one() {
    for (car, expected, by) in [
        (SOUND, None, 0.0),
        (Faulty { delay: 4, steering_gain: 0.9, ..SOUND }, None, 0.0),
        (Faulty { delay: 8, ..SOUND }, Some("delay"), 5.0),
        (Faulty { steering_gain: 0.6, ..SOUND }, Some("steering_gain"), 6.0),
        (Faulty { brakes: 1.7, ..SOUND }, Some("weak_brakes"), 16.0),
        (Faulty { speeds: [0.0, 0.0], ..SOUND }, Some("no_motion"), 5.0),
        (Faulty { speeds: [0.0, 0.5], ..SOUND }, Some("slower"), 6.0),
    ] {
        let (log, _) = slalom(car, 5.0);
        let first = (0..).zip(log).find_map(|(step, (_, it))| Some((f64::from(step) / 20.0, it?)));
        assert_eq!(first.map(|(_, finding)| finding.name()), expected, "{first:?}");
        assert!(first.is_none_or(|(time, _)| time < by), "{first:?}");
    }
}

#[test]
fn a_motor_that_stalls_is_driven_slowly_and_stopped_in_one_go() {
    let (log, short) = slalom(Faulty { speeds: [0.3, 99.0], ..SOUND }, 0.9);
    let speeds: Vec<f64> = log.iter().map(|(speed, _)| *speed).collect();
    let stopped = 100 + speeds[100..].iter().position(|&speed| speed < 0.02).unwrap();
    assert!(short.abs() < 0.03 && speeds[stopped..].iter().all(|&speed| speed < 0.12), "{short}");
}

#[test]
fn a_car_that_runs_downhill_stops_within_three_centimetres() {
    // 4 m at 1 m/s, with a second to set off and one to stop.
    let point = |step: u32| {
        let time = f64::from(step) / 20.0;
        let (gaining, losing) = (time.min(1.0), (time - 4.0).max(0.0));
        let x = time - gaining + gaining * gaining / 2.0 - losing * losing / 2.0;
        (time, State { pose: Pose::new(x, 0.0, 0.0), speed: gaining - losing, ..State::default() })
    };
    let reference = Reference::new(1.0, (0..=100).map(point).collect()).unwrap();
    let mut follower =
        Follower::new(Vehicle::default(), Limits::default(), told(0.1, 0.15, 0.2), 0.0);
    let (mut on_the_way, mut x, mut speed) = (VecDeque::from([0.0; 2]), 0.0, 0.0_f64);
    for now in (0..180).map(|step| f64::from(step) / 20.0) {
        let odometry = Odometry { stamp: now, pose: Pose::new(x, 0.0, 0.0), speed, yaw_rate: 0.0 };
        on_the_way.push_back(follower.follow(now, &odometry, &reference).speed);
        let command = on_the_way.pop_front().unwrap();
        for _ in 0..50 {
            // A command of zero holds the brake, and a slope of 6 % pulls at 0.6 m/s².
            let push = (command - speed) / 0.2;
            let push = if command == 0.0 { push.min(-1.0) } else { push };
            speed = (speed + (push + 0.6) / 1000.0).max(0.0);
            x += speed / 1000.0;
        }
    }
    assert!(speed == 0.0 && (x - 4.0).abs() < 0.03, "{x}");
}
