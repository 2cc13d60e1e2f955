//! The car neither stands nor is caught where something is due.
//!
//! This looks farther ahead than a prediction is trusted for the proof, so it goes only by what has
//! been keeping to its course.

use super::traffic::{of_kind, place_of};
use super::{Restriction, Restrictions};
use crate::model::trajectory::Trajectory;
use crate::model::vehicle::{Limits, State};
use crate::model::world::Mover;
use crate::supervisor::guard::{Guard, TO_SPARE};
use crate::supervisor::line::LineEnd;
use crate::supervisor::trouble::Trouble;
use crate::verify::keeps_clear_of;

/// s after the car's arrival in which no walker may be due where it stands, and no vehicle.
const DUE: [f64; 2] = [6.0, 10.0];

/// The multiple of that at a change of gear, from which the car is slow to get away.
const AT_CUSP: f64 = 2.0;

/// The multiple of that for which an earlier place should stay free, if there is one that does.
/// What comes at a slant is only later in reaching a place farther back.
const FARTHER_BACK: f64 = 3.0;

/// The multiple of the trusted time within which the car must arrive for any of this to count.
const LATEST: f64 = 2.0;

/// The cosine of the angle within which something heads the car's own way, and passes a place before it.
const LEADING: f64 = 0.95;

/// How many half widths a stop may be brought forward.
const MAX_STEPS_BACK: u32 = 30;

impl Guard<'_> {
    /// Stops short of the way of whatever the timing cannot be left to deal with: what the car would
    /// meet beyond the trusted time, or would only just pass ahead of. Once the timing saw such a
    /// meeting, the car might be unable to get out of it.
    pub(super) fn before_doubtful_gaps(&self, restrictions: &Restrictions) -> Vec<Restriction> {
        let drive =
            self.steady.movers().next().and_then(|_| self.time_without_movers(restrictions));
        let Some((drive, (start, leg))) =
            drive.as_ref().and_then(|it| Some((it, it.legs().next()?)))
        else {
            return Vec::new();
        };
        let advanced = self.steady.after(TO_SPARE);
        let meeting = |mover: Mover, margin: f64| {
            let limits =
                Limits { min_clearance: self.limits.min_clearance + margin, ..self.limits };
            keeps_clear_of([mover].into_iter(), drive, &self.conditions(&limits, &advanced))
                .err()?
                .time
        };
        let place_at = |time: f64| leg.profile.at(time - start).distance;
        // Until the car must brake for it, a gap may yet open.
        let braking_range = self.comfortable_stop()
            + self.lateness()
            + self.setup.vehicle.width
            + TO_SPARE * self.starts[0].speed.abs();
        let restriction = |(mover, early): (Mover, Mover)| {
            let trust = of_kind(&mover, self.setup.trust());
            let is_unseen = |&time: &f64| {
                time > trust || self.meets(&mover, trust, &self.line.frame_ahead(place_at(time)))
            };
            let time = match meeting(mover, 0.0) {
                Some(time) => Some(time).filter(is_unseen)?,
                None => meeting(early, self.setup.comfort_margin())?,
            };
            self.out_of_traffic(place_at(time), time, 1.0).filter(|stop| stop.from < braking_range)
        };
        self.steady.movers().zip(advanced.movers()).filter_map(restriction).collect()
    }

    /// An earlier stop, if something is due where the car would next stand.
    pub fn standing_place(&self, restrictions: &Restrictions) -> Option<Restriction> {
        self.steady.movers().next()?;
        let place = restrictions.reach().min(self.line.left_of_leg());
        let (ends_leg, is_last) = (place == self.line.left_of_leg(), self.line.is_on_last_leg());
        let drives_on = !ends_leg || is_last && matches!(self.line.end, LineEnd::Horizon { .. });
        if restrictions.stop.is_none() && drives_on {
            return None;
        }
        let times = if ends_leg && !is_last { AT_CUSP } else { 1.0 };
        let earlier = self.out_of_traffic(place, self.arrival(place), times)?;
        let cause = restrictions.stop.as_ref().map_or(earlier.cause, |stop| stop.cause.clone());
        Some(Restriction { cause, ..earlier })
    }

    /// If something comes to `place` within `times` its [`DUE`] of the car's `arrival`: the last
    /// stop before it to which nothing does.
    fn out_of_traffic(&self, place: f64, arrival: f64, times: f64) -> Option<Restriction> {
        let nearest = (self.worst_stop.length() - self.lateness()).max(0.0);
        if place < nearest || arrival > LATEST * self.setup.trust()[1] {
            return None;
        }
        let (halfway, step) = (self.steady.after(arrival / 2.0), self.setup.vehicle.width / 2.0);
        let conditions = self.conditions(&self.limits, &halfway);
        let due_at = |distance: f64, times: f64| {
            let state = State::at_rest(self.line.frame_ahead(distance).pose());
            let stay = |due: f64| {
                Trajectory::standing(&state, &self.setup.vehicle, arrival / 2.0 + times * due)
            };
            let (stays, travel) =
                (DUE.map(stay), state.pose.frame().axis * self.line.gear().sign());
            let is_due = |(mover, later): &(Mover, Mover)| {
                let leads = mover.velocity().dot(&travel) > LEADING * mover.velocity().norm();
                let stay = of_kind(mover, stays.each_ref());
                arrival <= LATEST * of_kind(mover, self.setup.trust())
                    && !leads
                    && keeps_clear_of([*later].into_iter(), stay, &conditions).is_err()
            };
            self.steady
                .movers()
                .zip(halfway.movers())
                .find(is_due)
                .map(|(mover, _)| place_of(&mover))
        };
        let cause = Trouble::GivingWay(due_at(place, times)?);
        let earlier = (1..=MAX_STEPS_BACK).map(|steps| place - f64::from(steps) * step);
        let earlier = earlier.take_while(|&at| at > nearest).chain([nearest]);
        let free_for = |times| earlier.clone().find(|&at| due_at(at, times).is_none());
        let at = free_for(FARTHER_BACK).or_else(|| free_for(1.0))?;
        Some(Restriction::stop((at - step).max(nearest.min(at)), at + self.lateness(), cause))
    }
}
