//! Which of a navigation's via poses the car has passed.
//!
//! Nav2's tree drops one only if the car is near it at a tick, and a fast car is never there.

use crate::model::geometry::Pose;

/// m within which a pose is passed, as in the shipped trees.
const RADIUS: f64 = 2.0;

#[derive(Debug, Default)]
pub(crate) struct Vias {
    /// The newest goals, of which the last is no via pose.
    goals: Vec<Pose>,
    passed: usize,
}

impl Vias {
    /// Takes the goals of a query, and returns those that are still to be passed.
    pub fn left_of(&mut self, goals: Vec<Pose>) -> Vec<Pose> {
        let dropped = self.goals.len().saturating_sub(goals.len());
        let is_same = self.goals[dropped..] == goals;
        self.passed = if is_same { self.passed.saturating_sub(dropped) } else { 0 };
        self.goals = goals;
        self.goals[self.passed..].into()
    }

    pub fn note(&mut self, car: &Pose) {
        while matches!(&self.goals[self.passed..], [next, _, ..] if next.distance(car) <= RADIUS) {
            self.passed += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pose_that_was_passed_between_two_queries_is_left_out_until_the_goals_change() {
        let at = |xs: &[f64]| Vec::from_iter(xs.iter().map(|&x| Pose::new(x, 0.0, 0.0)));
        let mut vias = Vias::default();
        vias.left_of(at(&[10.0, 20.0, 30.0]));
        at(&[9.0, 15.0]).iter().for_each(|car| vias.note(car));
        assert_eq!(vias.left_of(at(&[10.0, 20.0, 30.0])), at(&[20.0, 30.0]));
        assert_eq!(vias.left_of(at(&[20.0, 30.0])), at(&[20.0, 30.0]));
        at(&[20.0, 30.0]).iter().for_each(|car| vias.note(car));
        assert_eq!(vias.left_of(at(&[20.0, 30.0])), at(&[30.0]));
        assert_eq!(vias.left_of(at(&[20.0, 40.0])), at(&[20.0, 40.0]));
    }
}
