//! Calibration on a single-track car with linear tyres, which shares nothing with the fitted model.

use std::collections::VecDeque;

use super::*;
use crate::node::messages::{self as msg, Header, Message, encode};
use crate::tools::bag::Writer;

#[derive(Clone, Copy)]
struct Car {
    wheelbase: f64,
    /// ms
    delay: usize,
    gain: f64,
    offset: f64,
    /// m from the rear axle to the odometry's origin.
    origin: f64,
    has_yaw_rate: bool,
    /// The multiple of the usual steering that it is driven with.
    weave: f64,
}

const CAR: Car = Car {
    wheelbase: 2.87,
    delay: 180,
    gain: 0.94,
    offset: 0.02,
    origin: 0.0,
    has_yaw_rate: true,
    weave: 1.0,
};

/// Calibrates from a minute at 2 to 8 m/s. The steering lags by 0.12 s, and the drive by 0.25 s.
fn calibrated(car: Car) -> Calibration {
    let folder = tempfile::tempdir().unwrap();
    let bag = folder.path().join("drive.mcap");
    let (mut writer, mut random) = (Writer::create(&bag).unwrap(), fastrand::Rng::with_seed(1));
    writer.add_topic("/odom", msg::Odometry::TYPE, &msg::Odometry::schema()).unwrap();
    writer.add_topic("/ackermann_cmd", msg::AckermannDriveStamped::TYPE, "").unwrap();
    let (half, mut on_the_way) = (car.wheelbase / 2.0, VecDeque::from(vec![(2.0, 0.0); car.delay]));
    let [mut x, mut y, mut yaw, mut side, mut yaw_rate, mut steering] = [0.0_f64; 6];
    let (mut speed, mut command) = (2.0, (2.0, 0.0));
    for step in 0..60_000 {
        let (time, stamp) = (step as f64 / 1000.0, 1_000_000_000 + step * 1_000_000);
        let header = Header::new(stamp, "map");
        if step % 50 == 0 {
            let turn = car.weave * (0.08 * (0.7 * time).sin() + 0.04 * (2.1 * time).sin());
            command = (5.0 - 2.5 * (0.25 * time).cos() - 0.5 * (1.3 * time).cos(), turn);
            let (speed, steering_angle) = (command.0 as f32, turn as f32);
            let drive = msg::AckermannDrive { speed, steering_angle, ..Default::default() };
            let message = msg::AckermannDriveStamped { header: header.clone(), drive };
            writer.write("/ackermann_cmd", stamp, &encode(&message)).unwrap();
        }
        if step % 20 == 0 {
            let mut noise = |size: f64| size * (random.f64() - 0.5);
            let mut odometry = msg::Odometry { header, ..Default::default() };
            let (sin, cos) = yaw.sin_cos();
            odometry.pose.pose = msg::Pose::planar(x + car.origin * cos, y + car.origin * sin, yaw);
            odometry.twist.twist.linear.x = speed + noise(0.04);
            odometry.twist.twist.angular.z = f64::from(car.has_yaw_rate) * (yaw_rate + noise(0.01));
            writer.write("/odom", stamp, &encode(&odometry)).unwrap();
        }
        on_the_way.push_back(command);
        let (wanted, turn) = on_the_way.pop_front().unwrap();
        let fore = 75.0 * (steering - (side + half * yaw_rate) / speed);
        let aft = 105.0 * (half * yaw_rate - side) / speed;
        let slip = side - half * yaw_rate;
        x += 0.001 * (speed * yaw.cos() - slip * yaw.sin());
        y += 0.001 * (speed * yaw.sin() + slip * yaw.cos());
        side += 0.001 * (fore + aft - speed * yaw_rate);
        yaw_rate += 0.001 * (fore - aft) / half;
        yaw += 0.001 * yaw_rate;
        steering += 0.001 * (car.gain * turn + car.offset - steering) / 0.12;
        speed += 0.001 * (wanted - speed) / 0.25;
    }
    writer.finish().unwrap();
    Calibration::of(&bag, &Names::default(), None, &Config::default()).unwrap()
}

fn value(calibration: &Calibration, key: &str) -> f64 {
    calibration.figures.iter().find(|figure| figure.key == key).unwrap().value
}

#[test]
fn it_finds_the_delay_the_gain_and_the_offset_and_prints_a_parameter_file() {
    let found = calibrated(CAR);
    let file = crate::node::files::yaml::parse(&found.to_string()).unwrap();
    let response = FollowerSettings::in_file(&file).unwrap().unwrap().response(&Config::default());
    assert!((response.delay + response.steering_lag - 0.30).abs() < 0.03, "{found}");
    assert!((response.delay + response.drive_lag - 0.43).abs() < 0.03, "{found}");
    assert!((response.steering_gain / 0.94 - 1.0).abs() < 0.03, "{found}");
    assert!((response.steering_offset - 0.02).abs() < 0.2_f64.to_radians(), "{found}");
    assert!((response.understeer - (1.0 / 150.0 - 1.0 / 210.0)).abs() < 0.001, "{found}");
    assert!(
        matches!(&found.warnings[..], [one] if one.contains("reaction_time is 0.4 s")),
        "{found:?}"
    );
}

#[test]
fn a_wrong_wheelbase_a_wrong_origin_and_a_dead_yaw_rate_are_each_named() {
    let sound = Car { delay: 100, gain: 1.0, ..CAR };
    for (car, words) in [
        (Car { wheelbase: 3.5, ..sound }, "vehicle.wheelbase is 3.5"),
        (Car { origin: 1.5, ..sound }, "inputs.base_offset is 0"),
        (Car { has_yaw_rate: false, ..sound }, "yaw rate is 0.00 times"),
    ] {
        let found = calibrated(car);
        assert!(matches!(&found.warnings[..], [one] if one.contains(words)), "{found:?}");
        assert!((value(&found, "inputs.base_offset") - car.origin).abs() < 0.05, "{found}");
    }
}

#[test]
fn a_straight_drive_says_that_it_did_not_show_the_steering() {
    let text = calibrated(Car { weave: 0.0, offset: 0.0, ..CAR }).to_string();
    assert!(
        text.contains("did not show the steering") && !text.contains("steering_gain"),
        "{text}"
    );
}
