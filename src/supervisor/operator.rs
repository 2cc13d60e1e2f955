//! What the person in charge has said: pause, resume, cancel, and who is driving.

use super::status::Activity;
use crate::model::geometry::Pose;

/// A command of the operator's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    /// Stop, and forget the route.
    Cancel,
    /// Stop and stay, whatever routes come.
    Pause,
    /// Go on after a pause or a takeover.
    Resume,
}

/// The reasons for which the operator wants the car to stand.
#[derive(Clone, Debug, Default)]
pub(crate) struct Operator {
    is_paused: bool,
    is_disengaged: bool,
    /// Where the car was when it was taken over, or was last told to go on since.
    taken_at: Option<Pose>,
    was_moved: bool,
    is_cancelled: bool,
}

impl Operator {
    pub(super) fn obey(&mut self, order: Order) {
        match order {
            Order::Cancel => self.is_cancelled = true,
            Order::Pause => self.is_paused = true,
            Order::Resume => (self.is_paused, self.was_moved, self.taken_at) = (false, false, None),
        }
    }

    pub(super) fn engage(&mut self, is_engaged: bool) {
        self.is_disengaged = !is_engaged;
        self.taken_at = self.taken_at.filter(|_| !is_engaged);
    }

    /// A new route says that the car is to go, from wherever it has been taken.
    pub(super) fn note_route(&mut self) {
        (self.is_cancelled, self.was_moved, self.taken_at) = (false, false, None);
    }

    /// Notes whether a car that is in other hands has been moved by more than `tolerance`.
    pub(super) fn note_pose(&mut self, pose: Pose, tolerance: f64) {
        if self.is_disengaged {
            self.was_moved |= self.taken_at.get_or_insert(pose).distance(&pose) > tolerance;
        }
    }

    /// Why the car may not drive, if it may not.
    pub(super) fn stop_reason(&self) -> Option<Activity> {
        let objections = [
            (self.is_disengaged, Activity::Disengaged),
            (self.is_paused, Activity::Paused),
            (self.is_cancelled, Activity::Cancelled),
            (self.was_moved, Activity::TakenOver),
        ];
        objections.into_iter().find_map(|(holds, activity)| holds.then_some(activity))
    }
}
