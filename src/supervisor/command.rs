//! What the controller is told to follow. There is no way to make a command but from a proof, or
//! by calling it an emergency.

use std::sync::Arc;

use super::line::Line;
use super::trouble::Trouble;
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::State;
use crate::verify::{CanStop, Verified};

/// What a command is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Verified, and ends at the goal or at the horizon.
    Drive,
    /// Verified, and ends short of them.
    Stop,
    /// Braking at the limit. No safe way to stop could be proved.
    Emergency,
}

/// The motion that the car has yet to drive.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Command {
    stamp: f64,
    trajectory: Trajectory,
    kind: Kind,
}

impl Command {
    /// The time that the trajectory's time 0 stands for.
    pub fn stamp(&self) -> f64 {
        self.stamp
    }

    pub fn trajectory(&self) -> &Trajectory {
        &self.trajectory
    }

    pub fn kind(&self) -> Kind {
        self.kind
    }
}

/// Why a motion is as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// It goes to the goal or the horizon.
    Drive,
    /// It goes on for now, and ends short of them.
    Approach,
    /// It stops as soon as it is out of the way of crossing traffic.
    Clear,
    /// It brakes to rest. It `can_wait` for a moment if it is well short of the limit.
    Brake { can_wait: bool },
    /// It brakes at the limit, at once.
    FullBrake,
}

impl Purpose {
    /// True if it comes to rest as soon as it safely can.
    pub fn is_stop(self) -> bool {
        !matches!(self, Self::Drive | Self::Approach)
    }
}

/// The trajectory in force.
#[derive(Clone, Debug)]
pub(super) struct Active {
    /// The time that the trajectory's time 0 stands for.
    pub start: f64,
    pub trajectory: Arc<Trajectory>,
    /// m along the line's first leg at which it begins.
    pub origin: f64,
    pub purpose: Purpose,
    /// Something near or moving has slowed it, so that it may be bettered when the world changes.
    pub is_hindered: bool,
    /// What it has to say for itself.
    pub trouble: Option<Trouble>,
    /// The proof in the present world, with the time at which that begins.
    proof: Option<(f64, Verified)>,
}

impl Active {
    pub fn proved(start: f64, origin: f64, proof: Verified, purpose: Purpose) -> Self {
        let trajectory = Arc::new(Trajectory::clone(&proof));
        let proof = Some((start, proof));
        Self { start, trajectory, origin, purpose, is_hindered: false, trouble: None, proof }
    }

    /// Full braking that could not be proved.
    pub fn emergency(start: f64, origin: f64, braking: Trajectory) -> Self {
        let (trajectory, purpose) = (Arc::new(braking), Purpose::FullBrake);
        Self { start, trajectory, origin, purpose, is_hindered: false, trouble: None, proof: None }
    }

    /// Proves the part from `time` on with `prove`, and says whether that held. The old proof is
    /// void either way.
    pub fn prove_again(
        &mut self,
        time: f64,
        prove: impl FnOnce(Trajectory) -> Option<Verified>,
    ) -> bool {
        let from = time.max(self.start);
        self.proof = prove(self.trajectory.between(from - self.start, f64::INFINITY))
            .map(|proof| (from, proof));
        self.proof.is_some()
    }

    /// Makes all of it later, which voids the proof.
    pub fn delay(&mut self, seconds: f64) {
        (self.start, self.proof) = (self.start + seconds, None);
    }

    pub fn is_proved(&self) -> bool {
        self.proof.is_some()
    }

    pub fn end(&self) -> f64 {
        self.start + self.trajectory.duration()
    }

    pub fn state_at(&self, time: f64) -> State {
        let state = self.trajectory.state_at(time - self.start);
        if time < self.end() { state } else { State { speed: 0.0, acceleration: 0.0, ..state } }
    }

    /// Whether its first leg has begun by `time`.
    pub fn has_set_off(&self, time: f64) -> bool {
        self.trajectory.legs().next().is_some_and(|(start, _)| self.start + start <= time)
    }

    /// When its first leg ends.
    pub fn end_of_leg(&self) -> f64 {
        let first = self.trajectory.legs().next();
        first.map_or(self.end(), |(start, leg)| self.start + start + leg.profile.duration())
    }

    /// m along the line's first leg at `time`.
    pub fn distance_at(&self, time: f64) -> f64 {
        let first = self.trajectory.legs().next();
        self.origin
            + first.map_or(0.0, |(start, leg)| leg.profile.at(time - self.start - start).distance)
    }

    /// When it first gets to `distance` along the line's first leg.
    pub fn time_at(&self, distance: f64) -> f64 {
        let first = self.trajectory.legs().next();
        self.start
            + first.map_or(0.0, |(start, leg)| start + leg.profile.time_at(distance - self.origin))
    }

    /// m from the car on `line` to where it ends.
    pub fn reach(&self, line: &Line) -> f64 {
        self.origin + self.trajectory.length() - line.travelled
    }

    pub fn kind(&self, can_stop: Option<CanStop>) -> Kind {
        match (&self.proof, can_stop) {
            (Some(_), Some(_)) if self.purpose == Purpose::Drive => Kind::Drive,
            (Some(_), Some(_)) => Kind::Stop,
            _ => Kind::Emergency,
        }
    }

    /// The command to drive the part from `time` on, or as much of that as is proved.
    pub fn command(&self, time: f64, can_stop: Option<CanStop>) -> Command {
        let (stamp, trajectory) = match &self.proof {
            Some((from, proof)) => (time.max(*from), Trajectory::clone(&proof.after(time - from))),
            None => {
                (time.max(self.start), self.trajectory.between(time - self.start, f64::INFINITY))
            }
        };
        Command { stamp, trajectory, kind: self.kind(can_stop) }
    }
}
