//! How far the line is open, and where the car should therefore come to rest.

use super::Trouble;
use super::caution::Cautions;
use super::guard::Guard;
use super::line::LineEnd;
use crate::model::refusal::{Reason, Refusal};
use crate::verify::first_obstruction;

/// The nearest thing that the car may not drive past.
#[derive(Clone, Debug)]
pub(super) struct Obstruction {
    /// m that the car can drive before it.
    pub distance: f64,
    pub trouble: Trouble,
}

/// What lies ahead on the line. Distances count from the car.
#[derive(Debug, Default)]
pub(super) struct Outlook {
    /// m that are to be driven if nothing is in the way: to the line's end, or to the horizon.
    pub length: f64,
    pub obstruction: Option<Obstruction>,
    pub cautions: Cautions,
}

impl Outlook {
    /// Takes `obstruction` if it is the nearest.
    pub fn obstruct(&mut self, obstruction: Obstruction) {
        if self.obstruction.as_ref().is_none_or(|old| obstruction.distance < old.distance) {
            self.obstruction = Some(obstruction);
        }
    }

    /// m to the obstruction; infinite if there is none.
    pub fn room(&self) -> f64 {
        self.obstruction.as_ref().map_or(f64::INFINITY, |obstruction| obstruction.distance)
    }

    /// m to where the car is to stand, `margin` before the obstruction. It may be behind the car.
    pub fn reach(&self, margin: f64) -> f64 {
        self.length.min(self.room() - margin)
    }
}

impl Guard<'_> {
    pub fn outlook(&self) -> Outlook {
        let (setup, line, margin) = (self.setup, self.line, self.setup.stop_margin());
        let length = line.left().min(setup.horizon_distance());
        let near = setup.stopping_distance(setup.limits.top_speed(line.gear())) + margin;
        let cautions = Cautions::along(
            line,
            (near, self.starts[0].speed.abs()),
            &self.world,
            &self.movables,
            setup,
        );
        let mut outlook = Outlook { length, obstruction: None, cautions };
        let refused = |distance: f64, refusal: Refusal| Obstruction {
            distance,
            trouble: Trouble::Refused(refusal),
        };

        let curves = line.ahead(length + margin);
        let legs = curves.iter().map(|(gear, curve)| (*gear, curve));
        if let Some((number, distance)) =
            first_obstruction(legs, &self.conditions(&line.limits, &self.world))
        {
            let before: f64 = curves[..number].iter().map(|(_, curve)| curve.length()).sum();
            let pose = curves[number].1.frame_at(distance, curves[number].0).pose();
            outlook.obstruct(refused(before + distance, Refusal::at(Reason::PathBlocked, pose)));
        }
        if let Some(distance) = outlook.cautions.halt {
            let pose = line.frame_ahead(distance).pose();
            outlook.obstruct(refused(distance, Refusal::at(Reason::MovingObstacle, pose)));
        }
        if let LineEnd::Blocked { room, cause, .. } = &line.end
            && line.left() <= length + margin
        {
            outlook.obstruct(refused(line.left() + room, cause.clone()));
        }
        outlook
    }

    /// Whether something that has only just moved is within walking distance of the near part of the line.
    pub fn is_watching_someone(&self) -> bool {
        let (setup, body) = (self.setup, self.setup.vehicle.body());
        let top = setup.limits.top_speed(self.line.gear());
        let reach = setup.supervisor.walking_pace * setup.stopping_time(top);
        let (step, length) = (
            setup.vehicle.length() / 2.0,
            3.0 * setup.stopping_distance(top) + setup.stop_margin(),
        );
        let places = 0..=(length.min(self.line.left_of_leg() + step) / step).min(1e4) as u32;
        let mut frames = places.map(|number| self.line.frame_ahead(f64::from(number) * step));
        let unsettled: Vec<_> = self.movables.iter().filter(|thing| !thing.is_settled()).collect();
        !unsettled.is_empty()
            && frames.any(|frame| unsettled.iter().any(|thing| thing.gap(&frame, &body) < reach))
    }
}
