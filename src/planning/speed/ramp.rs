//! From speeds at nodes to a motion with continuous acceleration.

use super::SpeedEnvelope;
use crate::model::trajectory::Profile;

/// How a node is passed.
#[derive(Clone, Copy, Debug)]
pub(super) struct Passage {
    pub speed: f64,
    /// s that the car stands there
    pub wait: f64,
}

/// The moving average, over one ramp, of the motion through `passages`.
///
/// An average keeps the acceleration within its limits and ends at the same place. Its jerk is the
/// raw acceleration now, less that of one ramp ago, over the ramp.
pub(super) fn smooth(envelope: &SpeedEnvelope, passages: &[Passage]) -> Profile {
    let ([speed, acceleration], ramp) = (envelope.entry, envelope.style.ramp);
    // Each raw acceleration with the time at which it ends.
    let mut steps: Vec<(f64, f64)> = Vec::with_capacity(passages.len() + 2);
    steps.push((acceleration, 0.0));
    let mut extend = |acceleration: f64, duration: f64| match steps.last_mut() {
        Some(last) if last.0 == acceleration && last.1 > 0.0 => last.1 += duration,
        Some(&mut (_, end)) if duration > 0.0 => steps.push((acceleration, end + duration)),
        _ => {}
    };
    for (pair, nodes) in passages.windows(2).zip(envelope.distances.windows(2)) {
        let duration = 2.0 * (nodes[1] - nodes[0]) / (pair[0].speed + pair[1].speed);
        extend(0.0, pair[0].wait);
        extend((pair[1].speed - pair[0].speed) / duration, duration);
    }
    steps.push((0.0, f64::INFINITY));

    let mut profile = Profile::starting_at(speed);
    let (mut now, mut past, mut time, mut acceleration) = (1, 0, 0.0, acceleration);
    while past + 1 < steps.len() {
        let (leading, trailing) = (steps[now].1, steps[past].1 + ramp);
        let (until, jerk) = (leading.min(trailing), (steps[now].0 - steps[past].0) / ramp);
        profile.push(until - time, acceleration, jerk);
        acceleration =
            if now == past { steps[now].0 } else { acceleration + jerk * (until - time) };
        time = until;
        if leading < trailing { now += 1 } else { past += 1 }
    }
    profile
}
