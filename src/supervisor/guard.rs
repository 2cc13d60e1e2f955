//! Keeps the active trajectory safe to follow, whatever the planner does.

use super::coasting::coasting;
use super::stop::{Brakes, Braking};
use super::{ActiveTrajectory, Kind, MissionStatus, Odometry, Supervisor, Tracking, Trouble};
use crate::model::refusal::{Reason, Refusal};
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::State;
use crate::verify::{Conditions, Verified, verify};

/// The multiple of a tracking threshold past which the active trajectory is not even good to brake along.
const LOST: f64 = 2.0;

impl Supervisor {
    /// Proves the rest of the active trajectory after a change. If that fails, the active trajectory becomes a stop short
    /// of the conflict, as late as is comfortable.
    pub(super) fn prove_again(&mut self) {
        self.attempts.prompt(self.now);
        let Some(active) = &self.active else { return };
        let (from, kind) = (self.odometry.map_or(active.start(), |_| self.now), active.kind());
        let rest = active.rest(from, &self.setup.vehicle);
        let proof = match kind {
            Kind::Drive => self.prove(rest.clone(), from),
            Kind::Stop | Kind::Emergency => self.brakes().prove(rest.clone()),
        };
        match proof {
            Ok(proof) if kind == Kind::Emergency => {
                self.activate(ActiveTrajectory::stop(self.now, proof, *active.limits()));
            }
            Ok(_) if kind == Kind::Stop => {
                if let Some(sooner) = self.brakes().out_of_traffic(&rest) {
                    self.activate(sooner);
                }
            }
            Ok(_) => {}
            Err(_) if kind == Kind::Emergency => {}
            Err(refusal) => {
                self.stop(self.brakes().short_of(&refusal, &rest));
                if self.odometry.is_none() {
                    // The car has not been seen to move, so the answer may as well come first.
                    self.announce = false;
                } else if refusal.reason == Reason::MovingObstacle {
                    self.traffic.overturned = true;
                } else if refusal.reason == Reason::PathBlocked {
                    self.attempts.obstructed = true;
                }
                self.last_trouble.get_or_insert(Trouble::Refused(refusal));
            }
        }
    }

    /// Proves a trajectory that begins at `start` in the present world.
    pub(super) fn prove(&self, trajectory: Trajectory, start: f64) -> Result<Verified, Refusal> {
        let (vehicle, limits, world) =
            (&self.setup.vehicle, &self.setup.limits, &self.world(start));
        let may_escape = self.odometry.is_some();
        verify(trajectory, &Conditions { vehicle, limits, world, escape: crate::verify::Escape::NO_CLOSER })
    }

    /// Brakes along the active trajectory, as `wanted` if that is safe. With no odometry the car could be
    /// anywhere on it, and the only safe command is to stand.
    pub(super) fn stop(&mut self, wanted: Braking) {
        let Some(active) = &self.active else { return };
        let vehicle = &self.setup.vehicle;
        let line = match self.odometry {
            Some(_) => active.rest(self.now, vehicle),
            None => Trajectory::standing(&active.state_at(active.start()), vehicle, 0.0),
        };
        self.activate(self.brakes().stop(&line, wanted));
    }

    /// Stops when an input lapses, and plans again when it is back.
    pub(super) fn halt_on_lapse(&mut self) {
        let stale = self.staleness().is_some();
        let lapsed = stale || self.perception.missing.is_some();
        if lapsed && !self.halted {
            self.stop(Braking::NOW);
        } else if self.halted && !lapsed {
            self.attempts.prompt(self.now);
        }
        if stale && self.active.is_some() {
            self.attempts.resume_timer.lapse(self.now);
        }
        self.halted = lapsed;
    }

    /// Stops, and gives stale inputs the time to show before it drives on.
    pub(super) fn interrupt(&mut self) {
        self.stop(Braking::NOW);
        self.attempts.resume_timer.lapse(self.now);
        self.attempts.supersede(self.now);
    }

    /// Takes a measurement, and has the next plan start from it if the car is astray.
    pub(super) fn observe(&mut self, odometry: Odometry) {
        let before = self.odometry.replace(odometry);
        if before.is_none() {
            self.attempts.prompt(self.now);
        }
        let jumped = before.is_some_and(|before| {
            let driven = before.speed.abs().max(odometry.speed.abs())
                * (odometry.stamp - before.stamp).abs();
            before.pose.distance(&odometry.pose) > driven + self.setup.vehicle.length() / 2.0
        });
        let active = self.active.as_ref();
        if let Some(mission) = &mut self.mission {
            let own = active.filter(|_| mission.status == MissionStatus::Current);
            let gear = own.and_then(|active| active.gear_at(self.now));
            if jumped {
                mission.lose_track();
            }
            mission.advance(&odometry.pose, gear, &self.setup.vehicle);
        }
        let was_astray = self.is_astray();
        let fresh = self.staleness() != Some(Trouble::StaleOdometry);
        self.tracking = active.filter(|_| fresh).map(|active| self.tracking_of(active, &odometry));
        let severity = self.tracking.map_or(0.0, |tracking| tracking.severity(&self.setup));
        if severity <= 1.0 {
            return;
        }
        // A car that is taken away from its goal is not to drive back by itself.
        self.mission.take_if(|mission| mission.status == MissionStatus::Arrived);
        if severity > LOST || self.hindrance().is_some() && odometry.stands(&self.setup) {
            self.restart(&odometry);
            self.attempts.prompt(self.now);
        } else if let Some(mission) = self.mission.as_mut().filter(|_| !was_astray) {
            mission.outdate();
            self.attempts.supersede(self.now);
        }
    }

    pub(super) fn tracking_of(&self, active: &ActiveTrajectory, odometry: &Odometry) -> Tracking {
        let wanted = active.state_at(self.now);
        Tracking::between(&wanted, &odometry.state(self.now, &wanted, &self.setup).pose)
    }

    /// Whether the car is too far from the active trajectory for a plan to join that.
    pub(super) fn is_astray(&self) -> bool {
        self.tracking.is_some_and(|tracking| tracking.severity(&self.setup) > 1.0)
    }

    /// The car now, going by `odometry`.
    pub(super) fn measured(&self, odometry: &Odometry) -> State {
        let commanded = self.active.as_ref().map(|active| active.state_at(self.now));
        odometry.state(self.now, &commanded.unwrap_or_default(), &self.setup)
    }

    /// Gives up the active trajectory for a stop from where the car is, with its wheels as they are.
    pub(super) fn restart(&mut self, odometry: &Odometry) {
        let line = coasting(&self.measured(odometry), &self.setup);
        self.activate(self.brakes().stop(&line, Braking::NOW));
        self.tracking = None;
    }

    fn brakes(&self) -> Brakes<'_> {
        let former = self.active.as_ref().map_or(&self.setup.limits, ActiveTrajectory::limits);
        Brakes { setup: &self.setup, world: self.world(self.now), now: self.now, former }
    }
}
