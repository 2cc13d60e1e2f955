//! What the node tells Autoware.

use super::Node;
use crate::model::refusal::Reason;
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::State;
use crate::node::config::Stack;
use crate::supervisor::{Activity, Command, Kind, Trouble};

impl Node {
    /// Publishes a `command` whose time 0 is `start`. Other followers may still close the last
    /// centimetres of a drive that has arrived. Autoware's does not.
    pub(super) fn command_autoware(&mut self, now: i64, command: &Command, start: i64) {
        let is_parked = self.parking.is_active()
            && command.kind() == Kind::Drive
            && self.supervisor.status().activity == Activity::Arrived;
        match is_parked.then(|| self.standing()).flatten() {
            Some(standing) => self.tell_autoware(now, &standing, now),
            None => self.tell_autoware(now, command.trajectory(), start),
        }
    }

    /// Tells Autoware how parking is going.
    pub(super) fn park(&mut self, now: i64) {
        let (seconds, car) = (self.seconds(now), self.supervisor.odometry());
        if let Some(car) = &car {
            let events = self.parking.watch(
                seconds,
                car,
                self.outbound.last_command(),
                &self.config.supervisor,
            );
            events.into_iter().for_each(|event| self.tell(now, event));
        }
        let has_arrived = self.supervisor.status().activity == Activity::Arrived;
        self.outbound.completed(self.parking.is_completed(seconds, has_arrived));
        // Autoware takes silence for a fault, so a car that has no plan yet is told to stand.
        if let (Some(standing), None) = (self.standing(), self.outbound.last_command()) {
            self.tell_autoware(now, &standing, now);
        }
    }

    fn standing(&self) -> Option<Trajectory> {
        let car = State::at_rest(self.supervisor.odometry()?.pose);
        Some(Trajectory::standing(&car, &self.config.vehicle, 0.0))
    }

    /// Publishes a `motion` whose time 0 is `start`, unless Autoware is using another planner.
    fn tell_autoware(&mut self, now: i64, motion: &Trajectory, start: i64) {
        if self.config.inputs.stack != Stack::Autoware || self.parking.is_active() {
            let is_hopeless = matches!(
                self.supervisor.status().trouble,
                Some(Trouble::Refused(refusal)) if !matches!(refusal.reason, Reason::PathBlocked | Reason::MovingObstacle)
            );
            let gives_up = is_hopeless && self.parking.is_active() && motion.length() == 0.0;
            self.outbound.autoware(
                now,
                motion,
                start,
                self.inbound.height(),
                gives_up,
                &self.config,
            );
        }
    }
}
