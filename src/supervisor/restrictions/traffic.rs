//! What is predicted to be on the line: it is followed or waited for.

use super::{Places, Restriction};
use crate::model::geometry::{Frame, middle_of};
use crate::model::world::Mover;
use crate::supervisor::guard::Guard;
use crate::supervisor::trouble::{Place, Trouble};

/// s by which the car follows, beyond half its stop margin.
const TIME_GAP: f64 = 1.5;

/// s in which an error of that gap is made up.
const CLOSING_TIME: f64 = 3.0;

/// The cosine of the angle within which something heads along the line.
const ALONG: f64 = 0.8;

/// s for which something must block the line to be stopped for. The timing lets quicker things pass.
const LINGERING: f64 = 4.0;

impl Guard<'_> {
    /// For each moving obstacle on the line, the speed to follow it at or the place to wait for it.
    pub(super) fn behind_or_before_traffic(&self) -> Vec<Restriction> {
        if self.predicted.movers().next().is_none() {
            return Vec::new();
        }
        let length = |trust: f64| trust * self.top_speed() + self.setup.stop_margin();
        let places = self.places(self.setup.vehicle.length() / 4.0, length(self.setup.trust()[1]));
        let restriction = |mover| {
            let length = length(of_kind(&mover, self.setup.trust()));
            self.following(&mover, &places, length)
                .unwrap_or_else(|| self.waiting(&mover, &places, length))
        };
        self.predicted.movers().filter_map(restriction).collect()
    }

    /// None unless `mover` leads the car. A leader that is far or fast enough restricts nothing.
    fn following(
        &self,
        mover: &Mover,
        places: &Places,
        length: f64,
    ) -> Option<Option<Restriction>> {
        let (contact, frame) =
            places.within(length).find(|(_, frame)| self.meets(mover, 0.0, frame))?;
        let (velocity, top) = (mover.velocity(), self.top_speed());
        let lead_speed = velocity.dot(&frame.axis) * places.sign;
        let before = (contact - places.step).max(0.0);
        let gap = before
            + mover.gap(0.0, &self.line.frame_ahead(before), self.setup.body()).min(places.step);
        let trust = of_kind(mover, self.setup.trust());
        let caught_up = (gap / (top - lead_speed).max(1e-3)).min(trust);
        let there = gap + lead_speed * caught_up + places.step;
        if lead_speed <= ALONG * velocity.norm()
            || !self.meets(mover, caught_up, &self.line.frame_ahead(there))
        {
            return None;
        }
        let wanted = self.setup.stop_margin() / 2.0 + TIME_GAP * lead_speed;
        let speed = (lead_speed + (gap - wanted) / CLOSING_TIME).max(lead_speed / 4.0);
        let to = gap + lead_speed * (trust + CLOSING_TIME);
        Some((speed < top).then(|| Restriction {
            from: 0.0,
            to,
            speed,
            cause: Trouble::Following(place_of(mover)),
        }))
    }

    fn waiting(&self, mover: &Mover, places: &Places, length: f64) -> Option<Restriction> {
        let (contact, _) = places.within(length).find(|&(distance, frame)| {
            let arrival = self.arrival(distance);
            distance > 0.0
                && arrival <= of_kind(mover, self.setup.trust())
                && self.meets(mover, arrival, frame)
                && self.meets(mover, arrival + LINGERING, frame)
        })?;
        let at = contact - places.step - self.setup.waiting_margin();
        Some(Restriction::stop(at, contact, Trouble::GivingWay(place_of(mover))))
    }

    /// Whether `mover` is within the clearance of the body at `frame` at `time`.
    pub(super) fn meets(&self, mover: &Mover, time: f64, frame: &Frame) -> bool {
        let (body, clearance) = (self.setup.body(), self.limits.min_clearance);
        let reach = mover.radius() + body.bounds.reach() + clearance;
        (mover.frame_at(time).origin - frame.origin).norm() <= reach
            && mover.gap(time, frame, body) <= clearance
    }

    /// About how many s the car needs for `distance`, if nothing holds it back.
    pub(super) fn arrival(&self, distance: f64) -> f64 {
        let (speed, top) = (self.starts[0].speed.abs(), self.top_speed().max(1e-3));
        let acceleration = self.acceleration();
        let reached =
            (speed * speed + 2.0 * acceleration * distance.max(0.0)).sqrt().min(top.max(speed));
        let gaining = (reached * reached - speed * speed) / (2.0 * acceleration);
        (reached - speed) / acceleration + (distance - gaining).max(0.0) / top
    }
}

pub(super) fn place_of(mover: &Mover) -> Place {
    Place(middle_of(&mover.polygon_at(0.0)))
}

pub(super) fn of_kind<T>(mover: &Mover, [of_walker, of_vehicle]: [T; 2]) -> T {
    if mover.is_walker() { of_walker } else { of_vehicle }
}
