//! Where the car goes more slowly than its limits allow: past what may move, and through tight gaps.
//!
//! These speeds are planned with comfortable braking and a longer reaction than the proof of the
//! [`WorstStop`](crate::verify::WorstStop) asks for, so that it holds without any hard braking.

use super::Setup;
use super::line::Line;
use crate::model::geometry::{Frame, Vec2};
use crate::model::trajectory::{SpeedLimit, bisect};
use crate::model::world::{Movable, World};

/// vehicle widths between the places that are looked at.
const STEP: f64 = 0.25;

/// m/s at which the car may creep past someone who has long kept still. A touch at it hurts nobody.
pub(super) const CREEP: f64 = 0.2;

/// vehicle widths a second at which the car drives out of an obstacle's clearance.
const ESCAPE_SPEED: f64 = 0.27;

/// The share of the top speed at which a gap with nothing to spare is passed.
const TIGHTEST_SHARE: f64 = 0.25;

/// vehicle widths to spare, at most, below which a gap is tight.
const TIGHT: f64 = 0.25;

/// s that are added to the reaction time: until the next sighting, and to bring the brakes on gently.
const LEEWAY: f64 = 0.3;

/// How many speeds are tried past something that may move.
const SPEEDS: u32 = 8;

/// The speeds on the near part of a line's first leg. Distances count from the car.
#[derive(Debug, Default)]
pub(super) struct Cautions {
    pub near_movables: Vec<SpeedLimit>,
    pub in_gaps: Vec<SpeedLimit>,
    /// Where the car may not even creep, for something that has only just moved.
    pub halt: Option<f64>,
}

impl Cautions {
    /// Looks `length` m ahead of a car that drives at `speed`.
    pub fn along(
        line: &Line,
        (length, speed): (f64, f64),
        world: &World,
        movables: &[Movable],
        setup: &Setup,
    ) -> Self {
        let (step, top) = (STEP * setup.vehicle.width, setup.limits.top_speed(line.gear()));
        let places =
            |length: f64| (length.min(line.left_of_leg()) / step).ceil().min(1e4) as usize + 1;
        let beyond = if movables.is_empty() { 0.0 } else { setup.stopping_distance(top) };
        let frames: Vec<Frame> =
            (0..places(length + beyond)).map(|i| line.frame_ahead(i as f64 * step)).collect();
        let around = |number: usize, speed: f64| SpeedLimit {
            from: (number as f64 - 0.5) * step,
            to: (number as f64 + 0.5) * step,
            speed,
        };
        let mut cautions = Self::default();
        for (number, frame) in frames[..places(length)].iter().enumerate() {
            let speed = through_gap(frame, top, world, setup);
            cautions.in_gaps.extend((speed < top).then(|| around(number, speed)));
        }
        let body = setup.vehicle.body();
        for thing in movables {
            // What keeps to its prediction will have moved on by the time that the car gets there.
            let drift = if thing.is_settled() {
                thing.velocity * step / speed.max(top / 2.0)
            } else {
                Vec2::zeros()
            };
            let mut gaps = Vec::new();
            for number in 0..places(length) {
                if number == 0 || drift != Vec2::zeros() {
                    let seen = |frame: &Frame| frame.shifted(-drift * number as f64);
                    let near = frames[number..].iter().take(if drift == Vec2::zeros() {
                        usize::MAX
                    } else {
                        places(beyond) + 1
                    });
                    gaps.truncate(number);
                    gaps.extend(near.map(|frame| thing.gap(&seen(frame), &body)));
                }
                let speed = past_movable(&gaps[number..], step, thing.age, top, setup);
                // The car creeps past what has long stood still, and lets what walks go by.
                let is_passing = number == 0 && thing.velocity != Vec2::zeros();
                if speed < CREEP && (is_passing || !thing.is_settled()) {
                    let here = number as f64 * step;
                    cautions.halt = Some(cautions.halt.map_or(here, |halt| halt.min(here)));
                }
                cautions
                    .near_movables
                    .extend((speed < top).then(|| around(number, speed.max(CREEP))));
            }
        }
        cautions
    }
}

/// The speed for the body at `frame`. It falls as a tracking error comes to matter.
fn through_gap(
    frame: &Frame,
    top: f64,
    world: &World,
    Setup { vehicle, limits, supervisor, .. }: &Setup,
) -> f64 {
    let wanted = supervisor.max_lateral_error.min(TIGHT) * vehicle.width;
    let spare = world.clearance(frame, &vehicle.body(), limits.min_clearance + wanted)
        - limits.min_clearance;
    let escape = ESCAPE_SPEED * vehicle.width;
    let least = (TIGHTEST_SHARE * top).max(2.0 * escape);
    match spare / wanted {
        ..0.0 => escape,
        share @ ..0.999 => least + (top - least).max(0.0) * share * share,
        _ => top,
    }
}

/// The speed up to which the car would be at rest before something could walk up to it.
/// `gaps` are its distances from the body here and at each `step` ahead, as seen `age` s ago.
fn past_movable(gaps: &[f64], step: f64, age: f64, top: f64, setup: &Setup) -> f64 {
    let (pace, delay) = (setup.supervisor.walking_pace, setup.supervisor.reaction_time + LEEWAY);
    let deceleration = setup.comfortable_rates().deceleration;
    let is_safe = |speed: f64| {
        let length = speed * delay + speed * speed / (2.0 * deceleration);
        let time_at = |distance: f64| {
            let left = (2.0 * deceleration * (length - distance).max(0.0)).sqrt();
            if left >= speed { distance / speed } else { delay + (speed - left) / deceleration }
        };
        // Each gap stands for the step that ends at it, and the last for the place of rest.
        let count = ((length / step).ceil() as usize + 1).min(gaps.len());
        (0..count).all(|i| gaps[i] > pace * (age + time_at((i + 1) as f64 * step)))
    };
    let longest = top * delay + top * top / (2.0 * deceleration);
    let mut near = gaps.iter().take((longest / step).ceil() as usize + 1);
    if near.all(|&gap| gap > pace * (age + delay + top / deceleration)) {
        return top;
    }
    // A car that is fast enough outruns someone beside it, but it must be safe on the way there too.
    let speed = |number: u32| top * f64::from(number) / f64::from(SPEEDS);
    let first_unsafe = (1..=SPEEDS).find(|&number| !is_safe(speed(number)));
    first_unsafe.map_or(top, |number| bisect(speed(number - 1), speed(number), 0.01, is_safe))
}
