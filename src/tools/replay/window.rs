//! Two runs' messages on one topic, side by side in time.

use std::collections::VecDeque;

/// Which run said something.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Side {
    Replayed,
    Recorded,
}

/// Holds the messages that are still needed. Each is in force until its run's next, or until it
/// expires.
pub(super) struct Window<T> {
    /// Nanoseconds by which either run may be late.
    slack: i64,
    /// Nanoseconds after which a message expires.
    lifetime: i64,
    sides: [VecDeque<(i64, T)>; 2],
    /// How many messages at the front of each side have been handed out.
    settled: [usize; 2],
}

/// A message, and the other run's that were in force at about its time, the nearest first.
pub(super) struct Pairing<'a, T> {
    pub side: Side,
    pub time: i64,
    pub message: &'a T,
    pub counterparts: Vec<&'a T>,
}

impl<T> Window<T> {
    pub fn new(slack: i64, lifetime: i64) -> Self {
        Self { slack, lifetime, sides: Default::default(), settled: [0; 2] }
    }

    /// Each side's times must not fall.
    pub fn push(&mut self, side: Side, time: i64, message: T) {
        self.sides[side as usize].push_back((time, message));
    }

    /// The earliest message not yet handed out, if all its counterparts came before `now`.
    pub fn settle(&mut self, now: i64) -> Option<Pairing<'_, T>> {
        let next = |side: Side| {
            Some((self.sides[side as usize].get(self.settled[side as usize])?.0, side))
        };
        let (time, side) = [Side::Replayed, Side::Recorded]
            .into_iter()
            .filter_map(next)
            .min_by_key(|next| next.0)?;
        let (from, to) = (time.saturating_sub(self.slack), time.saturating_add(self.slack));
        if to >= now && now < i64::MAX {
            return None;
        }
        for (messages, settled) in self.sides.iter_mut().zip(&mut self.settled) {
            while *settled > 0 && messages.get(1).is_some_and(|successor| successor.0 < from) {
                messages.pop_front();
                *settled -= 1;
            }
        }
        let own = side as usize;
        self.settled[own] += 1;
        let mut near: Vec<_> =
            self.sides[1 - own].iter().take_while(|other| other.0 <= to).collect();
        near.retain(|other| from.saturating_sub(other.0) <= self.lifetime);
        near.sort_by_key(|other| other.0.abs_diff(time));
        let counterparts = near.into_iter().map(|other| &other.1).collect();
        Some(Pairing {
            side,
            time,
            message: &self.sides[own][self.settled[own] - 1].1,
            counterparts,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_meets_what_was_in_force_around_it() {
        let mut window = Window::new(10, 1000);
        [0, 50, 95, 108, 200].into_iter().for_each(|time| window.push(Side::Recorded, time, time));
        window.push(Side::Replayed, 100, 100);
        let mut met = Vec::new();
        while let Some(pairing) = window.settle(111) {
            met.push((pairing.time, pairing.counterparts.into_iter().copied().collect::<Vec<_>>()));
        }
        assert_eq!(met, [(0, vec![]), (50, vec![]), (95, vec![100]), (100, vec![95, 108, 50])]);
        assert_eq!(window.sides[1].len(), 4);
    }
}
