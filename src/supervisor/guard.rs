//! Keeps the course safe to follow, whatever the planner does.

use super::coasting::coasting;
use super::stop::{Brakes, Braking};
use super::{Course, Kind, Odometry, Standing, Supervisor, Tracking, Trouble};
use crate::refusal::{Reason, Refusal};
use crate::trajectory::Trajectory;
use crate::vehicle::State;
use crate::verify::{Conditions, Verified, verify};

/// The multiple of a tracking threshold past which the course is not even good to brake along.
const LOST: f64 = 2.0;

impl Supervisor {
    /// Proves the rest of the course after a change. If that fails, the course becomes a stop short
    /// of the conflict, as late as is comfortable.
    pub(super) fn prove_again(&mut self) {
        self.attempts.prompt(self.now);
        let Some(course) = &self.course else { return };
        let (from, kind) = (self.odometry.map_or(course.start(), |_| self.now), course.kind());
        let rest = course.rest(from, &self.setup.vehicle);
        let proof = match kind {
            Kind::Drive => self.prove(rest.clone(), from),
            Kind::Stop | Kind::Emergency => self.brakes().prove(rest.clone()),
        };
        match proof {
            Ok(proof) if kind == Kind::Emergency => {
                self.set_course(Course::stop(self.now, proof, *course.limits()));
            }
            Ok(_) if kind == Kind::Stop => {
                if let Some(sooner) = self.brakes().out_of_traffic(&rest) {
                    self.set_course(sooner);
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
                self.setback.get_or_insert(Trouble::Refused(refusal));
            }
        }
    }

    /// Proves a trajectory that begins at `start` in the present world.
    pub(super) fn prove(&self, trajectory: Trajectory, start: f64) -> Result<Verified, Refusal> {
        let (vehicle, limits, world) =
            (&self.setup.vehicle, &self.setup.limits, &self.world(start));
        let may_escape = self.odometry.is_some();
        verify(trajectory, &Conditions { vehicle, limits, world, may_escape })
    }

    /// Brakes along the course, as `wanted` if that is safe. With no odometry the car could be
    /// anywhere on it, and the only safe command is to stand.
    pub(super) fn stop(&mut self, wanted: Braking) {
        let Some(course) = &self.course else { return };
        let vehicle = &self.setup.vehicle;
        let line = match self.odometry {
            Some(_) => course.rest(self.now, vehicle),
            None => Trajectory::standing(&course.state_at(course.start()), vehicle, 0.0),
        };
        self.set_course(self.brakes().stop(&line, wanted));
    }

    /// Stops when an input lapses, and plans again when it is back.
    pub(super) fn halt_on_lapse(&mut self) {
        let stale = self.staleness().is_some();
        let lapsed = stale || self.sight.missing.is_some();
        if lapsed && !self.halted {
            self.stop(Braking::NOW);
        } else if self.halted && !lapsed {
            self.attempts.prompt(self.now);
        }
        if stale && self.course.is_some() {
            self.attempts.probation.lapse(self.now);
        }
        self.halted = lapsed;
    }

    /// Stops, and gives stale inputs the time to show before it drives on.
    pub(super) fn interrupt(&mut self) {
        self.stop(Braking::NOW);
        self.attempts.probation.lapse(self.now);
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
        let course = self.course.as_ref();
        if let Some(mission) = &mut self.mission {
            let own = course.filter(|_| mission.standing == Standing::Current);
            let gear = own.and_then(|course| course.gear_at(self.now));
            if jumped {
                mission.lose_track();
            }
            mission.advance(&odometry.pose, gear, &self.setup.vehicle);
        }
        let was_astray = self.is_astray();
        let fresh = self.staleness() != Some(Trouble::StaleOdometry);
        self.tracking = course.filter(|_| fresh).map(|course| self.tracking_of(course, &odometry));
        let severity = self.tracking.map_or(0.0, |tracking| tracking.severity(&self.setup));
        if severity <= 1.0 {
            return;
        }
        // A car that is taken away from its goal is not to drive back by itself.
        self.mission.take_if(|mission| mission.standing == Standing::Arrived);
        if severity > LOST || self.hindrance().is_some() && odometry.stands(&self.setup) {
            self.restart(&odometry);
            self.attempts.prompt(self.now);
        } else if let Some(mission) = self.mission.as_mut().filter(|_| !was_astray) {
            mission.outdate();
            self.attempts.supersede(self.now);
        }
    }

    pub(super) fn tracking_of(&self, course: &Course, odometry: &Odometry) -> Tracking {
        let wanted = course.state_at(self.now);
        Tracking::between(&wanted, &odometry.state(self.now, &wanted, &self.setup).pose)
    }

    /// Whether the car is too far from the course for a plan to join that.
    pub(super) fn is_astray(&self) -> bool {
        self.tracking.is_some_and(|tracking| tracking.severity(&self.setup) > 1.0)
    }

    /// The car now, going by `odometry`.
    pub(super) fn measured(&self, odometry: &Odometry) -> State {
        let commanded = self.course.as_ref().map(|course| course.state_at(self.now));
        odometry.state(self.now, &commanded.unwrap_or_default(), &self.setup)
    }

    /// Gives up the course for a stop from where the car is, with its wheels as they are.
    pub(super) fn restart(&mut self, odometry: &Odometry) {
        let line = coasting(&self.measured(odometry), &self.setup);
        self.set_course(self.brakes().stop(&line, Braking::NOW));
        self.tracking = None;
    }

    fn brakes(&self) -> Brakes<'_> {
        let former = self.course.as_ref().map_or(&self.setup.limits, Course::limits);
        Brakes { setup: &self.setup, world: self.world(self.now), now: self.now, former }
    }
}
