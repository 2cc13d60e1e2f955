//! What a lidar or a tracker makes of a scene: as messages for the node, and as shapes for the judge.

use super::geometry::{Point, distance, place, sides};
use super::judge::{TOUCHING, Told};
use super::scene::RandomScene;
use crate::model::geometry::{Pose, Segment, Vec2};
use crate::model::vehicle::Vehicle;
use crate::node::Input;
use crate::node::messages::{self as msg, Header, encode};
use crate::tools::sim::feed::{InputMessage, transform};
use crate::tools::sim::lidar::{LIDAR_FRAME, Lidar, cloud};

/// m outside the body within which the node may take a return for the body's own.
const OWN_BODY: f64 = 0.1;
/// m between two returns from which each is on its own.
const APART: f64 = 0.5;
/// m round someone who walks through a thing within which its returns may be taken for theirs.
const ENTANGLED: f64 = 2.0;
/// s after someone has stopped by which the node must have noticed.
const SETTLING: f64 = 0.8;

pub(super) struct SensorOutput {
    /// Each thing that is seen, with its number.
    pub things: Vec<(usize, Told)>,
    /// The reading itself comes last.
    pub messages: Vec<InputMessage>,
}

/// One sweep from a `car` whose localisation puts it at `base`.
pub(super) fn scan(
    lidar: &mut Lidar,
    scene: &RandomScene,
    [car, base]: [&Pose; 2],
    now: f64,
    stamp: i64,
) -> SensorOutput {
    let mut told: Vec<(usize, Told)> = Vec::new();
    let outlines: Vec<_> =
        scene.present(now).map(|(number, thing)| (number, thing.at(now))).collect();
    let segments = outlines.iter().flat_map(|(number, outline)| {
        sides(outline).map(|(a, b)| (Segment { a: a.into(), b: b.into() }, *number))
    });
    let returns = lidar.sweep(car, segments);
    // What all but touches the body cannot be told from it.
    let Vehicle { wheelbase, front_overhang, rear_overhang, width } = *scene.config.vehicle;
    let is_outside = |(point, _): &&(Vec2, usize)| {
        point.y.abs() > width / 2.0 + OWN_BODY
            || !(-rear_overhang - OWN_BODY..wheelbase + front_overhang + OWN_BODY)
                .contains(&point.x)
    };
    let outside: Vec<_> = returns.iter().filter(is_outside).collect();
    let walks =
        |number: usize| scene.things[number].at(now) != scene.things[number].at(now - SETTLING);
    let walkers: Vec<_> = outlines.iter().filter(|(number, _)| walks(*number)).collect();
    // The scene lets people walk through things, and no sensor can tell the two apart then.
    let is_inside = |walker: usize, thing: usize| {
        let was_inside =
            |time| distance(&scene.things[walker].at(time), &scene.things[thing].at(time)) == 0.0;
        [0.0, 0.5, 1.0].into_iter().any(|share| was_inside(now - share * SETTLING))
    };
    let is_apart = |&(point, thing): &(Vec2, usize)| {
        walkers.iter().all(|(walker, outline)| {
            let gap = distance(outline, &[place(car, point.into())]);
            gap > ENTANGLED || gap > TOUCHING && !is_inside(*walker, thing)
        })
    };
    for run in outside.chunk_by(|a, b| a.1 == b.1 && (a.0 - b.0).norm() < APART) {
        // Lone returns may be rain, and someone who walks will not stay. Both still must not be hit.
        let stays = run.iter().filter(|one| run.len() >= 3 && is_apart(one));
        let parts = stays.map(|(point, _)| vec![place(base, (*point).into())]);
        match told.iter_mut().find(|(number, _)| *number == run[0].1) {
            Some((_, thing)) => thing.parts.extend(parts),
            None => told.push((run[0].1, Told { parts: parts.collect(), velocity: [0.0; 2] })),
        }
    }
    let points = cloud(
        Header::new(stamp, LIDAR_FRAME),
        lidar.with_road_and_rain(returns.iter().map(|(point, _)| *point)),
    );
    let messages =
        vec![transform(&scene.config.inputs, base, stamp), (Input::Points, encode(&points))];
    SensorOutput { things: told, messages }
}

/// Every thing with its velocity, moved by the localisation's error.
pub(super) fn track(scene: &RandomScene, [dx, dy]: Point, now: f64, stamp: i64) -> SensorOutput {
    let mut told = Vec::new();
    for (number, thing) in scene.present(now) {
        let (outline, before) = (thing.at(now), thing.at(now - 1e-6));
        let velocity =
            [0, 1].map(|axis| ((outline[0][axis] - before[0][axis]) * 1e10).round() / 1e4);
        told.push((
            number,
            Told { parts: vec![outline.iter().map(|[x, y]| [x + dx, y + dy]).collect()], velocity },
        ));
    }
    let obstacle = |(_, thing): &(usize, Told)| msg::Obstacle {
        polygon: thing.parts[0].iter().map(|&[x, y]| msg::Point { x, y, z: 0.0 }).collect(),
        velocity: msg::Vector3 { x: thing.velocity[0], y: thing.velocity[1], z: 0.0 },
        predicted_path: Vec::new(),
    };
    let array = msg::ObstacleArray {
        header: Header::new(stamp, "map"),
        obstacles: told.iter().map(obstacle).collect(),
    };
    SensorOutput { things: told, messages: vec![(Input::Obstacles, encode(&array))] }
}
