//! Where the car is on its line, and whether it keeps up. The car sets the pace, not the clock.

use super::command::{Active, Purpose};
use super::guard::Guard;
use super::line::Line;
use super::{Hold, Supervisor, Tracking, Trouble};
use crate::model::vehicle::{Gear, State};

/// The multiple of a tracking threshold past which the line is not even good to brake along.
const LOST: f64 = 2.0;

/// s between the moments at which a late car's command may begin.
const SKIP_STEP: f64 = 0.01;

impl Supervisor {
    /// Finds the car on its line. One that has left it gets the arc that it is on instead.
    pub(super) fn locate(&mut self, car: &State) {
        let tracking = self.line.as_mut().map(|line| {
            line.follow(&car.pose);
            Tracking::between(&line.place(), &car.pose)
        });
        let severity = tracking.map_or(f64::INFINITY, |tracking| tracking.severity(&self.setup));
        let rolls_back = self
            .line
            .as_ref()
            .is_some_and(|line| car.speed * line.gear().sign() < -self.setup.speed_tolerance());
        let was_astray = std::mem::replace(&mut self.is_astray, severity > 1.0);
        // Beside a line that no plan will mend, the car's own arc is the truer one to stop along.
        let is_idle = self.must_stop() || self.attempts.is_refused();
        if self.forget_goal_if_left(car)
            || severity > LOST
            || rolls_back
            || self.is_astray && is_idle
        {
            self.leave_line(car);
        } else if self.is_astray && !was_astray {
            self.attempts.supersede(self.now);
        }
        let lag = self.active.as_ref().zip(self.line.as_ref()).map_or(0.0, |(active, line)| {
            (active.distance_at(self.now) - line.travelled) * line.gear().sign()
        });
        self.tracking =
            tracking.map(|tracking| Tracking { along: tracking.along - lag, ..tracking });
    }

    /// Gives up the line for the arc that the car is on.
    pub(super) fn leave_line(&mut self, car: &State) {
        let length =
            2.0 * self.setup.stopping_distance(car.speed.abs()) + self.setup.vehicle.length();
        let mut arc = Line::arc(car, length, self.setup.limits);
        arc.number = self.line.as_ref().map_or(0, |old| old.number + 1);
        self.line = Some(arc);
        (self.active, self.hold, self.is_astray) = (None, Hold::default(), false);
        self.attempts.prompt(self.now);
    }

    /// At a cusp the next leg waits until the car stands there.
    pub(super) fn change_leg(&mut self, car: &State) {
        let (Some(line), Some(active)) = (&mut self.line, &mut self.active) else { return };
        let overdue = self.now - active.end_of_leg();
        if line.is_on_last_leg() || overdue < 0.0 {
            return;
        }
        if car.speed == 0.0 && line.left_of_leg() <= self.setup.lag_tolerance(0.0) {
            self.wheels = active.state_at(active.end_of_leg() - 1e-9).curvature;
            line.next_leg();
            line.follow(&car.pose);
            (self.active, self.hold) = (None, Hold::default());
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
        let commanded = self.active.as_ref().map(|active| active.state_at(self.now));
        self.wheels = commanded.map_or(self.wheels, |state| state.curvature);
        let commanded_or_still =
            commanded.unwrap_or(State { curvature: self.wheels, ..State::default() });
        let measured = self.odometry?.state(self.now, &commanded_or_still, &self.setup);
        let car = commanded
            .filter(|_| self.staleness() == Some(Trouble::StaleOdometry))
            .unwrap_or(measured);
        if car.speed != 0.0 {
            self.last_motion = Some((Gear::of(car.speed), self.now));
        }
        Some(car)
    }
}
