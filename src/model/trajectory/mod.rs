//! What a controller samples: legs in one gear each, with standstills between them.

mod curve;
mod edit;
mod phase;
mod profile;
mod speed_change;

pub(crate) use curve::{Curve, SpeedLimit};
pub(crate) use phase::{AT_REST, Leg, Phase, Standstill};
pub(crate) use profile::{Piece, Profile, Progress};
pub(crate) use speed_change::{Rates, SpeedChange, bisect, last_within};

use crate::model::vehicle::{Gear, State, Vehicle};

/// How far apart rounding may leave two parts where they join, in m, rad, m/s and 1/m. Coordinates
/// near 1e10 are only known to a fifth of this.
pub(crate) const SEAM: f64 = 1e-5;

/// The car's motion from time 0 to [`Self::duration`].
///
/// ```
/// # use ipf_planner::*;
/// # let goal = Pose::new(20.0, 0.0, 0.0);
/// # let request = Request::new(Vehicle::default(), Limits::default(), State::default(), goal);
/// # let settings = PlanSettings::default().without_deadlines();
/// let trajectory = plan(&request, &World::default(), &settings, &Cancel::default()).result?;
/// for (time, state) in trajectory.samples(0.1) {
///     println!("{time:.1} s: x = {:.2} m at {:.2} m/s", state.pose.x, state.speed);
/// }
/// assert_eq!(trajectory.state_at(trajectory.duration()).speed, 0.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Trajectory {
    /// Each with its start time. Never empty.
    phases: Vec<(f64, Phase)>,
}

impl Trajectory {
    /// `first`, and then the `rest`.
    pub(crate) fn new(first: Phase, rest: impl IntoIterator<Item = Phase>) -> Self {
        let mut trajectory = Self { phases: vec![(0.0, first)] };
        rest.into_iter().for_each(|phase| trajectory.push(phase));
        trajectory
    }

    /// Standing at the pose of `state`, with its steering, for `duration`.
    pub(crate) fn standing(state: &State, vehicle: &Vehicle, duration: f64) -> Self {
        let steering = [vehicle.steering_angle(state.curvature); 2];
        let stand =
            Standstill { pose: state.pose, duration, wheelbase: vehicle.wheelbase, steering };
        Self::new(Phase::Stand(stand), [])
    }

    /// s
    pub fn duration(&self) -> f64 {
        self.phases.last().map_or(0.0, |(start, phase)| start + phase.duration())
    }

    /// The state at `time`. Before the start and after the end it is that of the nearer end.
    pub fn state_at(&self, time: f64) -> State {
        let (start, phase) = &self.phases[self.phase_index(time)];
        phase.state_at(time - start)
    }

    /// The gear at `time`. A car that stands is in the gear it will set off in, or else in the one
    /// it came in.
    pub fn gear_at(&self, time: f64) -> Gear {
        let (past, coming) = self.phases.split_at(self.phase_index(time));
        let gear = |(_, phase): &(f64, Phase)| match phase {
            Phase::Drive(leg) => Some(leg.gear),
            Phase::Stand(_) => None,
        };
        coming.iter().chain(past.iter().rev()).find_map(gear).unwrap_or(Gear::Forward)
    }

    /// The time and the state every `period` seconds from 0, and at the very end. A period that is
    /// not positive gives the two ends.
    pub fn samples(&self, period: f64) -> impl Iterator<Item = (f64, State)> + '_ {
        let end = self.duration();
        let regular =
            (1_u64..).map(move |i| i as f64 * period).take_while(move |&t| 0.0 < t && t < end);
        let times = [0.0].into_iter().chain(regular).chain((end > 0.0).then_some(end));
        times.map(move |time| match self.state_at(time) {
            // Controllers test the last sample for zero.
            last if time == end && last.speed.abs() <= SEAM => (time, State { speed: 0.0, ..last }),
            state => (time, state),
        })
    }

    /// m driven, in both gears.
    pub fn length(&self) -> f64 {
        self.legs().fold(0.0, |length, (_, leg)| length + leg.curve.length())
    }

    /// The times at which the car has stopped to change gear.
    pub(crate) fn gear_changes(&self) -> impl Iterator<Item = f64> + '_ {
        (self.legs().zip(self.legs().skip(1)))
            .filter(|((_, leg), (_, next))| leg.gear != next.gear)
            .map(|((start, leg), _)| start + leg.profile.duration())
    }

    /// Each phase with its start time.
    pub(crate) fn phases(&self) -> &[(f64, Phase)] {
        &self.phases
    }

    /// Each leg with its start time.
    pub(crate) fn legs(&self) -> impl Iterator<Item = (f64, &Leg)> {
        self.phases.iter().filter_map(|(start, phase)| match phase {
            Phase::Drive(leg) => Some((*start, leg)),
            Phase::Stand(_) => None,
        })
    }

    fn phase_index(&self, time: f64) -> usize {
        self.phases[1..].partition_point(|(start, _)| *start <= time)
    }
}
