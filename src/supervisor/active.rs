//! What the controller is told to follow.

use crate::model::geometry::Pose;
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::{Gear, Limits, State, Vehicle};
use crate::verify::Verified;

/// What a command is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Verified, and ends at the goal.
    Drive,
    /// Verified, and ends short of it.
    Stop,
    /// Braking at the limit. No safe way to stop could be proved.
    Emergency,
}

/// The part of the current active trajectory that the car has yet to drive. Only a [`ActiveTrajectory`] makes one.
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

#[derive(Clone, Debug)]
enum ActiveMotion {
    Drive(Verified),
    Stop(Verified),
    Emergency(Trajectory),
}

/// A motion that begins at a known time. The constructors take a proof or do the braking
/// themselves, so nothing else can be commanded.
#[derive(Clone, Debug)]
pub(super) struct ActiveTrajectory {
    start: f64,
    motion: ActiveMotion,
    /// Those it was made for, which may have been changed since.
    limits: Limits,
}

impl ActiveTrajectory {
    pub fn drive(start: f64, proof: Verified, limits: Limits) -> Self {
        Self { start, motion: ActiveMotion::Drive(proof), limits }
    }

    pub fn stop(start: f64, proof: Verified, limits: Limits) -> Self {
        Self { start, motion: ActiveMotion::Stop(proof), limits }
    }

    /// Brakes at the limit along `line`.
    pub fn emergency(start: f64, line: &Trajectory, limits: Limits) -> Self {
        let braking = line.braking(limits.max_deceleration, f64::INFINITY);
        Self { start, motion: ActiveMotion::Emergency(braking), limits }
    }

    pub fn kind(&self) -> Kind {
        match self.motion {
            ActiveMotion::Drive(_) => Kind::Drive,
            ActiveMotion::Stop(_) => Kind::Stop,
            ActiveMotion::Emergency(_) => Kind::Emergency,
        }
    }

    fn trajectory(&self) -> &Trajectory {
        match &self.motion {
            ActiveMotion::Drive(proof) | ActiveMotion::Stop(proof) => proof,
            ActiveMotion::Emergency(braking) => braking,
        }
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    pub fn start(&self) -> f64 {
        self.start
    }

    pub fn end(&self) -> f64 {
        self.start + self.trajectory().duration()
    }

    pub fn state_at(&self, time: f64) -> State {
        let state = self.trajectory().state_at(time - self.start);
        if time < self.end() { state } else { State { speed: 0.0, acceleration: 0.0, ..state } }
    }

    /// The gear at `time`, if the car moves then.
    pub fn gear_at(&self, time: f64) -> Option<Gear> {
        Some(self.state_at(time).speed).filter(|&speed| speed != 0.0).map(Gear::of)
    }

    /// The part between two times, with its time 0 at the first. After the end the car stands.
    pub fn between(&self, from: f64, to: f64, vehicle: &Vehicle) -> Trajectory {
        let end = self.end();
        let wait = Trajectory::standing(&self.state_at(end), vehicle, to - from.max(end));
        let driven = || self.trajectory().between(from - self.start, to - self.start);
        match (from < end, to <= end) {
            (true, true) => driven(),
            (true, false) => driven().then(&wait),
            (false, _) => wait,
        }
    }

    /// The part from `time` on.
    pub fn rest(&self, time: f64, vehicle: &Vehicle) -> Trajectory {
        self.between(time, time.max(self.end()), vehicle)
    }

    /// The command to drive the part from `time` on.
    pub fn command(&self, time: f64, vehicle: &Vehicle) -> Command {
        let stamp = time.max(self.start);
        Command { stamp, trajectory: self.rest(stamp, vehicle), kind: self.kind() }
    }

    /// When the active trajectory passed a car that is late, or else `now`. A follower that goes by position
    /// needs the points from there on.
    pub fn passed(&self, car: &Pose, now: f64) -> f64 {
        const STEP: f64 = 0.05;
        let gap = |time: f64| self.state_at(time).pose.distance(car);
        let latest = now.min(self.end());
        let mut time = latest;
        while gap(time - STEP) < gap(time) {
            time -= STEP;
        }
        if time < latest { time } else { now }
    }
}
