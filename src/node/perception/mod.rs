//! What can be told from one reading and those before it: what has moved, and what is out of sight.
//!
//! Each kind of reading has a memory, which is given the next reading and answers with what is
//! solid now and which of that may move. Stamps are ns, and everything is in the planning frame.

mod cells;
mod jump;
mod map_changes;
mod moved;
mod own_body;
mod points;
#[cfg(test)]
mod tests;
mod tracks;
mod view;

pub(super) use jump::Whereabouts;
pub(super) use map_changes::MapChanges;
pub(super) use points::{Points, Sweep};
pub(super) use tracks::Tracks;
pub(super) use view::Field;

/// m from the car within which something that appears is taken to have moved there. Farther off,
/// it has more likely come into range.
const NEAR: f64 = 30.0;

/// m of free space that must have been seen all round a place, for what is there now to have moved.
/// A smaller jump of the localisation does not make the walls move.
const FREE_MARGIN: f64 = 0.45;

/// s between the earlier readings that are kept to compare with.
const KEPT_PERIOD: f64 = 0.5;

/// How many are kept.
const KEPT: usize = 4;

fn seconds(nanos: i64) -> f64 {
    nanos as f64 / 1e9
}

/// Adds a reading to those that are `kept`, if it is time for another.
fn keep<T>(kept: &mut std::collections::VecDeque<(i64, T)>, stamp: i64, reading: T) {
    if kept.back().is_none_or(|(last, _)| seconds(stamp - last).abs() >= KEPT_PERIOD) {
        kept.push_back((stamp, reading));
    }
    if kept.len() > KEPT {
        kept.pop_front();
    }
}
