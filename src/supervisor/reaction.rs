//! What the car will do before it can answer a new command.

use std::collections::VecDeque;
use std::sync::Arc;

use super::command::Active;
use super::line::Line;
use super::settings::Setup;
use crate::model::trajectory::{Profile, Progress, Rates, SpeedChange, Trajectory};
use crate::model::vehicle::State;
use crate::verify::WorstStop;

/// The reaction time is taken in so many steps of constant acceleration.
const STEPS: u32 = 5;

/// The trajectories that were in force during the last reaction time.
#[derive(Debug, Default)]
pub(super) struct SentTrajectories(VecDeque<Sent>);

#[derive(Debug)]
struct Sent {
    at: f64,
    start: f64,
    trajectory: Arc<Trajectory>,
}

impl SentTrajectories {
    pub fn note(&mut self, now: f64, active: &Active, setup: &Setup) {
        if self.0.back().is_some_and(|last| last.at == now) {
            self.0.pop_back();
        }
        self.0.push_back(Sent {
            at: now,
            start: active.start,
            trajectory: active.trajectory.clone(),
        });
        while self.0.get(1).is_some_and(|next| next.at <= now - setup.supervisor.reaction_time) {
            self.0.pop_front();
        }
    }

    /// The stop that `car` would make along `line` if it were told to `now`. Until it reacts, it
    /// gains and loses speed as it was told to one reaction time earlier.
    pub fn worst_stop(&self, now: f64, car: &State, line: &Line, setup: &Setup) -> WorstStop {
        let (reaction, gear) = (setup.supervisor.reaction_time, line.gear());
        let step = reaction / f64::from(STEPS);
        let mut profile = Profile::starting_at((car.speed * gear.sign()).max(0.0));
        for time in (0..STEPS).map(|number| now + f64::from(number) * step) {
            let told = self.0.iter().rfind(|sent| sent.at <= time + step / 2.0 - reaction);
            let gain = told.map_or(0.0, |Sent { start, trajectory, .. }| {
                let speed =
                    |time: f64| (trajectory.state_at(time - start).speed * gear.sign()).max(0.0);
                speed(time + step) - speed(time)
            });
            profile.push(step, gain.max(-profile.end().speed) / step, 0.0);
        }
        let from = Progress { acceleration: 0.0, ..profile.end() };
        let braking = SpeedChange::new(from, 0.0, Rates::instant(&setup.limits));
        profile.follow(&braking, braking.duration());
        let curve = line.run_out(profile.end().distance);
        WorstStop::new(car.pose.frame(), gear, curve, profile)
    }
}
