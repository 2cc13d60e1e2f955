//! One random road, car and set of mishaps. Whatever is in the way goes again, or can be passed.

use std::ops::Range;

use fastrand::Rng;

use super::geometry::{Point, place};
use crate::control::Response;
use crate::model::geometry::Pose;
use crate::node::Input;
use crate::node::config::Config;
use crate::tools::sim::{Flaws, FollowerKind};

/// m between the poses of the route.
const STEP: f64 = 0.5;

/// s in which a walker turns about, which keeps them within the model's 1.5 m/s².
const EASING: f64 = 2.0;

/// Something solid: convex, and anticlockwise.
#[derive(Clone, Debug)]
pub(super) struct Thing {
    outline: Vec<Point>,
    pub life: Range<f64>,
    /// For a person: the times, and where the outline's origin is then.
    walk: Vec<(f64, Point)>,
}

impl Thing {
    fn still(outline: Vec<Point>, life: Range<f64>) -> Self {
        Self { outline, life, walk: Vec::new() }
    }

    pub fn is_person(&self) -> bool {
        !self.walk.is_empty()
    }

    pub fn at(&self, time: f64) -> Vec<Point> {
        let next =
            self.walk.partition_point(|(due, _)| *due <= time).clamp(1, self.walk.len().max(2) - 1);
        let Some(&[(from, a), (to, b)]) = self.walk.get(next - 1..=next) else {
            return self.outline.clone();
        };
        let share = ((time - from) / (to - from)).clamp(0.0, 1.0);
        let origin = [0, 1].map(|axis| a[axis] + (b[axis] - a[axis]) * share);
        self.outline.iter().map(|[x, y]| [x + origin[0], y + origin[1]]).collect()
    }
}

/// Something that happens once. A place is relative to the car at the time.
#[derive(Clone, Debug)]
pub(super) enum Mishap {
    /// Boxes `[x0, y0, x1, y1]` appear for so many seconds.
    Appear(Vec<[f64; 4]>, f64),
    /// The error of the localisation changes to this.
    Jump(Point),
    /// The car's speed is multiplied.
    Push(f64),
    /// For so many seconds no odometry arrives, or nothing from the sensor.
    Blackout {
        of_odometry: bool,
        seconds: f64,
    },
    /// The route is sent again from about where the car is, with so many m that it may be left by.
    Resend(f64),
    Cancel,
    /// A box `[x0, y0, x1, y1]` becomes the only speed zone, with so many m/s; or there is none.
    Zone(Option<([f64; 4], f64)>),
    /// Half a message comes on a topic.
    Malformed(Input),
    /// The operator pauses, or resumes.
    Pause(bool),
}

#[derive(Debug)]
pub(super) struct RandomScene {
    pub config: Config,
    pub route: Vec<Pose>,
    pub things: Vec<Thing>,
    /// Latest first.
    pub mishaps: Vec<(f64, Mishap)>,
    pub car: (FollowerKind, Flaws),
    /// m that the lidar reaches. With none, a tracker reports everything.
    pub lidar: Option<f64>,
    /// s by which a message, and a plan, may be late.
    pub lateness: f64,
    /// The share of the measurements that are lost.
    pub loss: f64,
}

fn draw(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

pub(super) fn rectangle(pose: &Pose, [x0, y0, x1, y1]: [f64; 4], life: Range<f64>) -> Thing {
    Thing::still(
        [[x0, y0], [x1, y0], [x1, y1], [x0, y1]].map(|corner| place(pose, corner)).into(),
        life,
    )
}

impl RandomScene {
    /// The things that are there at `time`, with their numbers.
    pub fn present(&self, time: f64) -> impl Iterator<Item = (usize, &Thing)> {
        self.things.iter().enumerate().filter(move |(_, thing)| thing.life.contains(&time))
    }

    pub fn new(random: &mut Rng) -> Self {
        let mut config = Config::default();
        let limits = &mut config.limits;
        (limits.max_speed, limits.max_reverse_speed) = (draw(random, 3.0, 6.5), 1.2);
        (limits.max_acceleration, limits.max_deceleration) =
            (draw(random, 1.2, 3.0), draw(random, 2.5, 4.5));
        (limits.max_steering_rate, limits.min_clearance) = (0.5, draw(random, 0.2, 0.5));
        limits.max_jerk = if random.u8(0..4) == 0 { draw(random, 2.0, 6.0) } else { f64::INFINITY };
        config.outputs.horizon = if random.bool() { draw(random, 2.0, 6.0) } else { f64::INFINITY };
        (config.outputs.markers, config.inputs.require_odometry) = (false, true);
        let lidar = random.bool().then(|| draw(random, 18.0, 30.0));
        config.inputs.points_range = lidar.unwrap_or(50.0);

        let (mut route, bend) = (vec![Pose::default()], draw(random, -0.07, 0.07));
        for (length, curvature) in [
            (draw(random, 8.0, 15.0), 0.0),
            (draw(random, 8.0, 16.0), bend),
            (draw(random, 10.0, 16.0), 0.0),
        ] {
            (0..(length / STEP) as u32)
                .for_each(|_| route.push(route[route.len() - 1].driven(STEP, curvature)));
        }
        let sides = [-draw(random, 2.5, 4.0), draw(random, 4.5, 6.0)];
        let mut things = walls(&route, sides);
        if random.u8(0..4) == 0 {
            let (beside, near_side) =
                (route[random.usize(30..route.len() - 20)], draw(random, -1.5, 0.0));
            things.push(rectangle(
                &beside,
                [-1.0, near_side - 1.0, 1.0, near_side],
                0.0..f64::INFINITY,
            ));
        }
        for _ in 0..random.u8(0..5).saturating_sub(1) {
            things.push(person(random, &route, sides));
        }
        if random.u8(0..6) == 0 {
            (0..random.u8(8..14))
                .for_each(|_| route.push(route[route.len() - 1].driven(-STEP, 0.04)));
        }
        let mut mishaps: Vec<_> =
            (0..random.u8(0..5)).flat_map(|_| mishap(random, lidar.is_some())).collect();
        mishaps.sort_by(|a, b| b.0.total_cmp(&a.0));
        let follower = if random.bool() { FollowerKind::Time } else { FollowerKind::Position };
        let shift_time = if random.bool() { draw(random, 0.5, 2.0) } else { 0.0 };
        let response = Response {
            delay: draw(random, 0.05, 0.19),
            steering_lag: draw(random, 0.1, 0.2),
            drive_lag: draw(random, 0.1, 0.16),
            steering_gain: draw(random, 0.96, 1.04),
            steering_offset: draw(random, -0.004, 0.004),
            understeer: draw(random, 0.0, 0.004),
            yaw_lag: draw(random, 0.003, 0.008),
        };
        let flaws =
            Flaws { response: Some(response), drive_gain: draw(random, 0.92, 1.1), shift_time };
        let (lateness, loss) = (draw(random, 0.0, 0.08), draw(random, 0.0, 0.1));
        Self { config, route, things, mishaps, car: (follower, flaws), lidar, lateness, loss }
    }
}

fn walls(route: &[Pose], sides: [f64; 2]) -> Vec<Thing> {
    let ends = [route[0].driven(-4.0, 0.0), route[route.len() - 1].driven(8.0, 0.0)];
    let stations: Vec<Pose> =
        [ends[0]].into_iter().chain(route.iter().copied().step_by(10)).chain([ends[1]]).collect();
    let wall = |side: f64| {
        let piece =
            move |pair: &[Pose]| vec![place(&pair[0], [0.0, side]), place(&pair[1], [0.0, side])];
        stations.windows(2).map(move |pair| Thing::still(piece(pair), 0.0..f64::INFINITY))
    };
    sides.into_iter().flat_map(wall).collect()
}

/// Someone who steps in from a wall, stops and turns about at will, and leaves by a wall.
fn person(random: &mut Rng, route: &[Pose], sides: [f64; 2]) -> Thing {
    let (station, mut time) = (route[random.usize(20..route.len())], draw(random, 0.0, 6.0));
    let door = |random: &mut Rng| [draw(random, -3.0, 3.0), 0.85 * sides[random.usize(0..2)]];
    let mut places = vec![door(random)];
    places.extend((0..random.u8(0..3)).map(|_| [draw(random, -3.0, 3.0), draw(random, -2.0, 3.0)]));
    places.push(door(random));
    let mut walk = vec![(time, place(&station, places[0]))];
    for pair in places.windows(2) {
        time += 0.01 + super::geometry::between(pair[0], pair[1]) / draw(random, 0.9, 1.5);
        walk.push((time, place(&station, pair[1])));
        time += if random.bool() { 0.01 } else { draw(random, 0.5, 3.0) };
        walk.push((time, place(&station, pair[1])));
    }
    let outline = vec![[-0.25, -0.25], [0.25, -0.25], [0.25, 0.25], [-0.25, 0.25]];
    let abrupt = Thing { outline: vec![[0.0; 2]], life: walk[0].0..time, walk };
    Thing { outline, life: abrupt.life.clone(), walk: eased(&abrupt) }
}

/// The walk of someone who takes [`EASING`] to start, to stop or to turn.
fn eased(abrupt: &Thing) -> Vec<(f64, Point)> {
    const PERIOD: f64 = 0.05;
    let (half, steps) = ((EASING / 2.0 / PERIOD) as i32, (abrupt.life.end / PERIOD) as i32 + 1);
    let mean = |step: i32| {
        let round = (step - half..step + half).map(|step| abrupt.at(f64::from(step) * PERIOD)[0]);
        let sum = round.fold([0.0; 2], |sum, place| [sum[0] + place[0], sum[1] + place[1]]);
        (f64::from(step) * PERIOD, sum.map(|sum| sum / f64::from(2 * half)))
    };
    (0..=steps).map(mean).collect()
}

fn mishap(random: &mut Rng, has_lidar: bool) -> Vec<(f64, Mishap)> {
    let (time, stays) = (draw(random, 0.5, 11.0), draw(random, 0.3, 5.0));
    let (x, y) = (draw(random, 5.0, 28.0), draw(random, -3.0, 3.0));
    let barrier = |x: f64| Mishap::Appear(vec![[x, -8.0, x + 0.5, 8.0]], stays);
    let error =
        |random: &mut Rng, most: f64| [draw(random, -most, most), draw(random, -most, most)];
    let for_a_while = |begins, ends| vec![(time, begins), (time + stays, ends)];
    let resend = Mishap::Resend(f64::INFINITY);
    let mishaps = match random.u8(0..14) {
        0..3 => vec![Mishap::Appear(
            vec![[x, y, x + draw(random, 0.3, 2.0), y + draw(random, 0.3, 2.0)]],
            stays,
        )],
        3 => vec![barrier(x + 3.0)],
        // A speck beside the car, and something else as near to its way.
        4 => {
            let side = 0.93 + draw(random, 0.03, 0.15) + if has_lidar { 0.15 } else { 0.0 };
            vec![Mishap::Appear(
                vec![[1.0, side, 1.1, side + 0.1], [x + 6.0, -side - 0.3, x + 9.0, -side - 0.02]],
                stays,
            )]
        }
        5 => vec![Mishap::Jump(error(random, 0.12))],
        6 => vec![Mishap::Push(draw(random, 0.6, 1.2))],
        // Too fast, off course, and little room to stop in.
        7 if random.bool() => vec![
            Mishap::Push(1.09),
            Mishap::Jump(error(random, 1.0)),
            barrier(draw(random, 7.0, 16.0)),
        ],
        7 | 8 => vec![Mishap::Blackout { of_odometry: random.bool(), seconds: stays / 3.0 }],
        9 => return for_a_while(Mishap::Pause(true), Mishap::Pause(false)),
        10 if random.bool() => return for_a_while(Mishap::Cancel, resend),
        10 => vec![resend],
        11 => return for_a_while(Mishap::Resend(draw(random, 0.2, 1.0)), resend),
        12 => {
            let zone = [x - 6.0, -10.0, x + draw(random, -4.0, 6.0), 10.0];
            vec![Mishap::Zone(Some((zone, draw(random, 0.8, 3.0))))]
        }
        _ => match random.u8(0..4) {
            0 => return for_a_while(Mishap::Malformed(Input::Plan), resend),
            1 => return for_a_while(Mishap::Malformed(Input::SpeedZones), Mishap::Zone(None)),
            2 => vec![Mishap::Malformed(Input::Odom)],
            _ => vec![Mishap::Malformed(if has_lidar { Input::Points } else { Input::Obstacles })],
        },
    };
    mishaps.into_iter().map(|mishap| (time, mishap)).collect()
}
