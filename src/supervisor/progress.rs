//! Where the car is on its line, and whether it keeps up. The car sets the pace, not the clock.

use super::Supervisor;
use super::command::{Active, Kind, Purpose};
use super::guard::Guard;
use super::hold::Hold;
use super::line::Line;
use super::odometry::Tracking;
use super::reaction::SentTrajectories;
use super::restrictions::Restriction;
use super::straying::Straying;
use super::timers::Timer;
use super::trouble::Trouble;
use crate::model::vehicle::{Gear, State};
use crate::verify::CanStop;

/// s for which the car may stand while it is told to move, before that is reported.
const NOT_MOVING: f64 = 4.0;

/// The multiple of a tracking threshold past which the line is not even good to brake along.
const LOST: f64 = 2.0;

/// s between the moments at which a late car's command may begin.
const SKIP_STEP: f64 = 0.01;

/// The car on its line.
#[derive(Debug, Default)]
pub(super) struct LineMotion {
    pub line: Option<Line>,
    pub active: Option<Active>,
    pub can_stop: Option<CanStop>,
    /// What holds the car back.
    pub binding: Option<Restriction>,
    pub hold: Hold,
    pub history: SentTrajectories,
    /// The curvature that the wheels were last told to take.
    pub wheels: f64,
    /// The gear that the car last moved in, and when.
    pub last_motion: Option<(Gear, f64)>,
    pub tracking: Option<Tracking>,
    pub straying: Straying,
    /// The car is too far from its line for a plan to join that.
    pub is_off_path: bool,
}

impl LineMotion {
    pub fn new() -> Self {
        Self { can_stop: Some(CanStop::UNMEASURED), ..Self::default() }
    }

    pub fn kind(&self) -> Option<Kind> {
        self.active.as_ref().map(|active| active.kind(self.can_stop))
    }

    /// True if the active trajectory goes to the goal or the horizon.
    pub fn is_driving(&self) -> bool {
        self.active.as_ref().is_some_and(|active| active.purpose == Purpose::Drive)
    }
}

impl Supervisor {
    /// Times how long `car` has stood while it was told to move.
    pub(super) fn watch_for_motion(&mut self, car: &State) {
        let is_told = self
            .motion
            .active
            .as_ref()
            .is_some_and(|active| active.state_at(self.now + 0.2).speed != 0.0);
        match is_told && car.speed == 0.0 {
            true => self.timers.start(Timer::NotMoving, self.now + NOT_MOVING),
            false => self.timers.clear(Timer::NotMoving),
        }
    }

    /// Finds the car on its line. One that has left it gets the arc that it is on instead.
    pub(super) fn locate(&mut self, car: &State) {
        let tracking = self.motion.line.as_mut().map(|line| {
            line.follow(&car.pose);
            Tracking::between(&line.place(), &car.pose)
        });
        if let Some(tracking) = tracking.filter(|_| self.may_plan()) {
            self.watch_for_straying(car, tracking);
        }
        let severity = tracking.map_or(f64::INFINITY, |tracking| tracking.severity(&self.setup));
        let rolls_back = self
            .motion
            .line
            .as_ref()
            .is_some_and(|line| car.speed * line.gear().sign() < -self.setup.speed_tolerance());
        let was_off_path = std::mem::replace(&mut self.motion.is_off_path, severity > 1.0);
        // Beside a line that no plan will mend, the car's own arc is the truer one to stop along.
        let is_idle = self.cause_to_stop().is_some() || self.timers.is_set(Timer::Refused);
        if self.forget_goal_if_left(car)
            || severity > LOST
            || rolls_back
            || self.motion.is_off_path && is_idle
        {
            self.leave_line(car);
        } else if self.motion.is_off_path && !was_off_path {
            self.supersede();
        }
        let lag =
            self.motion.active.as_ref().zip(self.motion.line.as_ref()).map_or(
                0.0,
                |(active, line)| {
                    (active.distance_at(self.now) - line.travelled) * line.gear().sign()
                },
            );
        self.motion.tracking =
            tracking.map(|tracking| Tracking { along: tracking.along - lag, ..tracking });
    }

    fn watch_for_straying(&mut self, car: &State, tracking: Tracking) {
        let Some(line) = &self.motion.line else { return };
        let (world, clearance) = (&self.inputs.scene.world, self.setup.limits.min_clearance);
        let is_clear = |frame| world.gap(&frame, self.setup.body(), 2.0 * clearance) >= clearance;
        self.motion.straying.note(self.now, (tracking, car.speed.abs()), &self.setup, || {
            !is_clear(car.pose.frame()) && is_clear(line.frame_ahead(0.0))
        });
    }

    /// Gives up the line for the arc that the car is on.
    pub(super) fn leave_line(&mut self, car: &State) {
        let length =
            2.0 * self.setup.stopping_distance(car.speed.abs()) + self.setup.vehicle.length();
        let mut arc = Line::arc(car, length, self.setup.limits);
        arc.number = self.motion.line.as_ref().map_or(0, |old| old.number + 1);
        self.motion.line = Some(arc);
        self.motion.active = None;
        self.motion.hold = Hold::default();
        self.motion.is_off_path = false;
        self.retry_now();
    }

    /// At a cusp the next leg waits until the car stands there.
    pub(super) fn change_leg(&mut self, car: &State) {
        let (Some(line), Some(active)) = (&mut self.motion.line, &mut self.motion.active) else {
            return;
        };
        let overdue = self.now - active.end_of_leg();
        if line.is_on_last_leg() || overdue < 0.0 {
            return;
        }
        if car.speed == 0.0 && line.left_of_leg() <= self.setup.lag_tolerance(0.0) {
            self.motion.wheels = active.state_at(active.end_of_leg() - 1e-9).curvature;
            line.next_leg();
            line.follow(&car.pose);
            (self.motion.active, self.motion.hold) = (None, Hold::default());
        } else if active.trajectory.legs().nth(1).is_some() {
            active.delay(overdue);
            self.announce = true;
        }
    }

    /// Whether the car is near enough to `active`, in place and in speed, to go on with it.
    pub(super) fn keeps_pace(&self, active: &Active, guard: &Guard) -> bool {
        let (travelled, speed) = (guard.line.travelled, guard.worst_stop.profile.at(0.0).speed);
        let due =
            [self.now, active.time_at(travelled)].map(|time| active.state_at(time).speed.abs());
        let lag =
            active.distance_at(self.now).min(travelled + guard.line.left_of_leg()) - travelled;
        // To start full braking anew from a car that overruns it would only ease the brakes.
        let most = self.setup.supervisor.max_longitudinal_error * self.setup.vehicle.length();
        if active.purpose == Purpose::FullBrake && speed > 0.0 && (-most..=0.0).contains(&lag) {
            return true;
        }
        lag.abs() <= self.setup.lag_tolerance(speed)
            && speed <= due[0].max(due[1]) + self.setup.speed_tolerance()
    }

    /// The time of the first point that is published. A follower that goes by position needs the
    /// points from where the car is, but would never set off from a point that has no speed.
    pub(super) fn first_point(&self, active: &Active, line: &Line) -> f64 {
        let mut time = active.time_at(line.travelled).clamp(active.start.min(self.now), self.now);
        let near = line.travelled + self.setup.lag_tolerance(0.0) / 2.0;
        if active.distance_at(self.now) <= near {
            return self.now;
        }
        while time < self.now && active.distance_at(time + SKIP_STEP) <= near {
            time += SKIP_STEP.max((self.now - time) / 16.0);
        }
        time.min(self.now)
    }

    /// The car now: as measured, or as commanded while the measurement is too old to say.
    pub(super) fn car(&mut self) -> Option<State> {
        let commanded = self.motion.active.as_ref().map(|active| active.state_at(self.now));
        self.motion.wheels = commanded.map_or(self.motion.wheels, |state| state.curvature);
        let commanded_or_still =
            commanded.unwrap_or(State { curvature: self.motion.wheels, ..State::default() });
        let measured = self.inputs.odometry?.state(self.now, &commanded_or_still, &self.setup);
        let car = commanded
            .filter(|_| self.staleness() == Some(Trouble::StaleOdometry))
            .unwrap_or(measured);
        if car.speed != 0.0 {
            self.motion.last_motion = Some((Gear::of(car.speed), self.now));
        }
        Some(car)
    }
}
