//! What a node with default settings needs before it drives, and how it then drives.

use super::*;

const DRIVE: Option<u8> = Some(msg::Trajectory::DRIVE);
const STOP: Option<u8> = Some(msg::Trajectory::STOP);

impl Rig {
    fn with_a_route(adjust: impl FnOnce(&mut Config)) -> Self {
        let mut rig = Self::new(adjust);
        rig.send(Input::Map, &street());
        rig.send(Input::Odom, &odometry(rig.now, 5.0));
        rig.send(Input::Plan, &route());
        rig
    }

    /// Stands for `seconds` with odometry, while `sense` sends ten times a second. Returns the kind
    /// of the last trajectory.
    fn stand(&mut self, seconds: u32, sense: impl Fn(&mut Self)) -> Option<u8> {
        for _ in 0..10 * seconds {
            self.send(Input::Odom, &odometry(self.now, 5.0));
            sense(self);
            self.wait(2);
        }
        self.last::<msg::Trajectory>(Output::Trajectory).map(|last| last.kind)
    }

    fn detail(&self) -> String {
        self.last::<msg::Status>(Output::Status).unwrap().detail
    }
}

fn sweep(rig: &mut Rig) {
    rig.send(Input::Points, &cloud("map", rig.now, &[]));
}

fn no_obstacles(rig: &mut Rig) {
    rig.send(Input::Obstacles, &msg::ObstacleArray { obstacles: vec![], ..walker(rig.now) });
}

#[test]
fn a_vehicle_does_not_drive_on_a_map_alone_unless_that_is_allowed() {
    let mut rig = Rig::with_a_route(|config| config.inputs.require_map = true);
    assert_eq!(rig.stand(3, |_| ()), None);
    assert!(rig.detail().contains("inputs.allow_map_only"), "{}", rig.detail());
    let mut rig = Rig::with_a_route(|config| config.inputs.allow_map_only = true);
    assert_eq!(rig.stand(3, |_| ()), DRIVE);
}

#[test]
fn any_live_source_lets_it_drive_until_that_falls_silent() {
    let sources: [fn(&mut Rig); 5] = [
        sweep,
        no_obstacles,
        |rig| rig.send(Input::LocalMap, &street()),
        |rig| rig.send(Input::Map, &street()),
        |rig| rig.send(Input::MapUpdates, &roadblock(0)),
    ];
    for source in sources {
        let mut rig = Rig::with_a_route(|_| {});
        assert_eq!(rig.stand(1, source), DRIVE);
        assert_eq!(rig.stand(3, |_| ()), STOP);
    }
}

#[test]
fn a_sensor_or_the_base_frame_shows_a_vehicle_that_needs_odometry() {
    let signs: [fn(&mut Rig); 3] = [
        sweep,
        |rig| rig.send(Input::Tf, &transform("odom", "base_link", rig.now, Pose::default())),
        |rig| rig.send(Input::TfStatic, &transform("base_link", "lidar", 0, Pose::default())),
    ];
    for sign in signs {
        let mut rig = Rig::new(|_| {});
        rig.send(Input::Map, &street());
        rig.send(Input::Plan, &route());
        assert_eq!(rig.trajectory().kind, msg::Trajectory::DRIVE);
        sign(&mut rig);
        assert_eq!(rig.trajectory().kind, msg::Trajectory::STOP);
        assert!(rig.detail().ends_with("odom"), "{}", rig.detail());
    }
}

#[test]
fn latched_obstacles_neither_stand_in_for_the_lidar_nor_turn_its_timeout_off() {
    let mut rig = Rig::with_a_route(|config| config.supervisor.obstacle_timeout = f64::INFINITY);
    no_obstacles(&mut rig);
    assert_ne!(rig.stand(1, |_| ()), DRIVE);
    assert_eq!(rig.stand(3, sweep), DRIVE);
    assert_eq!(rig.stand(2, |_| ()), STOP);
    assert!(rig.detail().contains("stale"), "{}", rig.detail());
}

#[test]
fn the_walls_of_a_slam_map_are_solid_from_65() {
    for (value, reason) in [(64, "ok"), (65, "path_blocked"), (99, "path_blocked")] {
        let mut rig = Rig::new(|_| {});
        rig.send(Input::Map, &street());
        rig.send(Input::MapUpdates, &roadblock(value));
        rig.send(Input::Plan, &route());
        assert_eq!(rig.report().reason, reason);
    }
}

/// The trajectory for a long road that begins with a quarter turn of `radius`.
fn round_a_bend(radius: f64, adjust: fn(&mut Config)) -> Vec<msg::TrajectoryPoint> {
    let start = Pose::new(5.0, 5.0, 0.0);
    let bend = radius * std::f64::consts::FRAC_PI_2;
    let pose = |step: u32| {
        let along = f64::from(step) / 2.0;
        let Pose { x, y, yaw } = start
            .driven(along.min(10.0), 0.0)
            .driven((along - 10.0).clamp(0.0, bend), 1.0 / radius)
            .driven((along - 10.0 - bend).max(0.0), 0.0);
        msg::PoseStamped { pose: msg::Pose::planar(x, y, yaw), ..Default::default() }
    };
    let mut rig = Rig::new(adjust);
    rig.send(Input::Odom, &odometry(rig.now, 5.0));
    no_obstacles(&mut rig);
    rig.send(Input::Plan, &msg::Path { poses: (0..800).map(pose).collect(), ..route() });
    rig.trajectory().points
}

#[test]
fn a_trajectory_is_short_and_leaves_some_lock_and_steering_rate_to_the_controller() {
    let unlimited = |config: &mut Config| config.limits.max_steering_rate = f64::INFINITY;
    for points in [round_a_bend(4.0, |_| {}), round_a_bend(4.0, unlimited)] {
        let rate = |pair: &[msg::TrajectoryPoint]| {
            (pair[1].steering_angle - pair[0].steering_angle).abs() / 0.05
        };
        assert!(points.windows(2).map(rate).all(|rate| rate < 0.561));
        assert!(points.iter().all(|point| point.curvature.abs() < 0.185));
        assert!((200..450).contains(&points.len()), "{}", points.len());
    }
}
