//! One instant's view of the car on its line, from which a cycle decides.

use super::Supervisor;
use super::command::{Active, Purpose};
use super::line::Line;
use super::settings::Setup;
use super::timers::Timer;
use super::trouble::Trouble;
use crate::model::geometry::{Body, Frame, Rect, Vec2, middle_of};
use crate::model::trajectory::Progress;
use crate::model::vehicle::{Gear, Limits, State};
use crate::model::world::{HidingPlaces, Layer, Mover, Role, Track, World};
use crate::verify::{AT_REST_SPEED, CanStop, Conditions, WorstStop};

/// s for which a place to stop must stay clear of vehicles.
pub(super) const DWELL: f64 = 3.0;

/// s by which a car must be able to be late, to choose to pass ahead of something. Otherwise a
/// wavering prediction would flip it between yielding and passing.
pub(super) const TO_SPARE: f64 = 1.0;

/// m from forbidden ground within which the car is on it.
const TOUCHING: f64 = 0.005;

/// m: half the greatest width of a walker.
const WALKER_SIZE: f64 = 0.6;

/// m from a track's outline within which a place is part of it.
const ON_TRACK: f64 = 0.3;

/// Braking comes first: there is no swerving for someone who has only just changed their motion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Caution {
    None,
    /// Such a person walks near the line, so a new one is not shaped for anything that moves.
    IgnoreMovers,
    /// Such a person stands in its way, and is waited for.
    KeepLine,
}

/// One instant's view of the car on a line. Time 0 of all in it is `now`.
pub(super) struct Guard<'a> {
    pub setup: &'a Setup,
    /// Those that are driven by.
    pub limits: Limits,
    pub now: f64,
    /// What is proved against: predictions count only for as long as they are trusted.
    pub world: World,
    /// The same with its predictions whole.
    pub predicted: World,
    /// That without the walkers who have lately changed their motion.
    pub steady: World,
    /// The forbidden ground that the car is on, which is in neither.
    pub trespassed: World,
    pub tracks: Vec<Track>,
    pub hiding_places: HidingPlaces,
    /// Something moves, or has held the car back in the last seconds.
    pub is_in_traffic: bool,
    pub sight: Option<f64>,
    pub position_error: f64,
    /// The speeds that the car is held to since it does not follow well, each with its cause.
    pub control_limits: Vec<(f64, Trouble)>,
    pub line: &'a Line,
    /// What a new drive may start from, best first: each is on the line beside the car.
    pub starts: Vec<State>,
    /// s for which a car at rest must stay so, to change gear.
    pub wait: f64,
    pub worst_stop: WorstStop,
}

impl Supervisor {
    /// The view of `car` on `line`. It has been following `active`, which may be on another line.
    pub(super) fn guard<'a>(
        &'a self,
        line: &'a Line,
        car: &State,
        active: Option<&Active>,
    ) -> Guard<'a> {
        let (scene, elapsed) = (&self.inputs.scene, self.now - self.inputs.epoch);
        let last_gear = line.is_on_last_leg().then(|| line.gear());
        let (predicted, trespassed) = self.world_round(car, Some(line), last_gear, self.now);
        let mut tracks: Vec<Track> =
            scene.tracks.iter().map(|track| track.after(elapsed)).collect();
        tracks.retain(|track| {
            !follows(&track.outline, track.velocity, car, line.gear(), &self.setup.body())
        });
        let patience = self.setup.supervisor.patience;
        let wavering: Vec<_> = tracks.iter().filter(|track| !track.is_steady(patience)).collect();
        let is_steady = |mover: &Mover| {
            let place = middle_of(&mover.polygon_at(0.0));
            !mover.is_walker() || !wavering.iter().any(|track| is_on(track, place))
        };
        let shifts = self.motion.last_motion.filter(|(gear, _)| *gear != line.gear());
        let asked = self.inputs.controller_limit.clone();
        let asked = asked.map(|limit| (limit.speed, Trouble::Controller(limit.cause)));
        let strayed = self.motion.straying.limit;
        let strayed = strayed.map(|limit| (limit.speed, Trouble::Strayed(limit.error)));
        Guard {
            setup: &self.setup,
            limits: self.setup.driving_limits(),
            now: self.now,
            is_in_traffic: predicted.movers().next().is_some()
                || self.timers.is_running(Timer::Traffic, self.now),
            world: predicted.trusted_for(self.setup.trust()),
            steady: predicted.with_movers(is_steady),
            predicted,
            trespassed,
            tracks,
            hiding_places: HidingPlaces {
                age: scene.hiding_places.age + elapsed,
                ..scene.hiding_places.clone()
            },
            sight: scene.sight,
            position_error: self.inputs.position_error,
            control_limits: asked.into_iter().chain(strayed).collect(),
            line,
            starts: self.starts(line, car, active),
            wait: shifts.map_or(0.0, |(_, at)| {
                (at + self.setup.limits.gear_change_time - self.now).max(0.0)
            }),
            worst_stop: self.motion.history.worst_stop(self.now, car, line, &self.setup),
        }
    }

    /// The world at `time` for `car`, and the forbidden ground that it or its place on `line` is on.
    /// If it keeps to one `gear`, what follows it in its lane is left out.
    pub(super) fn world_round(
        &self,
        car: &State,
        line: Option<&Line>,
        gear: Option<Gear>,
        time: f64,
    ) -> (World, World) {
        let (mut world, body) = (self.world(time), self.setup.body());
        if let Some(gear) = gear {
            world = world.with_movers(|mover| {
                !follows(&mover.polygon_at(0.0), mover.velocity(), car, gear, &body)
            });
        }
        let frames =
            [car.pose.frame(), line.map_or(car.pose.frame(), |line| line.frame_ahead(0.0))];
        let is_trespassed = |layer: &Layer| {
            let touches = |frame| World::new([layer.clone()]).gap(frame, body, TOUCHING) < TOUCHING;
            layer.role() == Role::Forbidden && frames.iter().any(touches)
        };
        (world.filtered(|layer| !is_trespassed(layer)), world.filtered(is_trespassed))
    }

    /// The commanded speed is carried on while the car keeps to it, so that noise and the
    /// controller's lag do not feed back into the command.
    fn starts(&self, line: &Line, car: &State, active: Option<&Active>) -> Vec<State> {
        let (place, sign) = (line.place(), line.gear().sign());
        let along = |state: &State| match state.speed * sign {
            ..=0.0 => State { curvature: self.motion.wheels, ..place },
            _ => State { speed: state.speed, acceleration: state.acceleration, ..place },
        };
        let mut commanded = along(&active.map_or(*car, |active| active.state_at(self.now)));
        let mut measured = along(car);
        // The brakes of a real car come on late. To let go of all that was asked a moment ago would,
        // under a jerk limit, take until the car stands.
        if let Some(braking) = active.filter(|active| active.purpose == Purpose::FullBrake)
            && self.setup.limits.max_jerk.is_finite()
        {
            let share = ((self.now - braking.start) / self.setup.supervisor.reaction_time).min(1.0);
            [&mut commanded, &mut measured].into_iter().for_each(|it| it.acceleration *= share);
        }
        if (measured.speed - commanded.speed).abs() <= self.setup.speed_tolerance() {
            vec![commanded]
        } else if measured.speed.abs() > commanded.speed.abs() && commanded.speed != 0.0 {
            vec![measured, commanded]
        } else {
            vec![measured]
        }
    }
}

fn is_on(track: &Track, place: Vec2) -> bool {
    track.gap(&Frame::IDENTITY.shifted(place), &Body::from(&Rect::POINT)) < ON_TRACK
}

/// Whether `outline` comes from behind in the lane of a `car` that drives in `gear`, and must keep
/// its own distance. A walker cannot know that a car at rest is about to set off, and so does not.
fn follows(outline: &[Vec2], velocity: Vec2, car: &State, gear: Gear, body: &Body) -> bool {
    let frame = car.pose.frame();
    let (seen, own) =
        (Rect::around(outline.iter().map(|&vertex| frame.to_local(vertex))), body.bounds);
    let (offset, velocity) = (seen.centre - own.centre, frame.unrotate(velocity));
    -offset.x * gear.sign() > seen.half.x + own.half.x
        && offset.y.abs() < seen.half.y + own.half.y
        && velocity.x * gear.sign() > velocity.y.abs()
        && (car.speed.abs() > AT_REST_SPEED || seen.half.max() > WALKER_SIZE)
}

impl Guard<'_> {
    /// The proof that the real car can stop without touching anything that stands still.
    pub fn can_stop(&self) -> Option<CanStop> {
        self.worst_stop.prove(&self.setup.body(), &self.world)
    }

    /// What calls for braking at the limit now. To stop in front of a vehicle is worse than to pass
    /// someone too closely, so a car that is committed to a crossing does not brake for them.
    pub fn hazard(&self, can_stop: Option<CanStop>) -> Option<Trouble> {
        if can_stop.is_none() {
            return Some(self.obstruction().map_or(Trouble::CannotStop, |stop| stop.cause));
        }
        self.within_reach().filter(|_| !self.is_committed())
    }

    pub fn top_speed(&self) -> f64 {
        self.limits.top_speed(self.line.gear())
    }

    /// m/s² at which the car gains speed. A gap in traffic does not stay open for long.
    pub fn acceleration(&self) -> f64 {
        match self.is_in_traffic {
            true => self.limits.max_acceleration,
            false => self.setup.comfortable_rates().acceleration,
        }
    }

    /// The half of the box round the body that goes first.
    pub fn leading_half(&self) -> Rect {
        let Rect { centre, half } = self.setup.body().bounds;
        let shift = Vec2::x() * half.x / 2.0;
        Rect { centre: centre + shift * self.line.gear().sign(), half: half - shift }
    }

    pub fn has_moving_track_at(&self, place: Vec2) -> bool {
        self.tracks.iter().any(|track| track.velocity != Vec2::zeros() && is_on(track, place))
    }

    /// What those who have only just changed their motion mean for a new line.
    pub fn caution(&self) -> Caution {
        let (setup, top) = (self.setup, self.top_speed());
        let (step, length) = (
            setup.vehicle.length() / 2.0,
            3.0 * setup.stopping_distance(top) + setup.stop_margin(),
        );
        let steps = 0..=(length.min(self.line.left_of_leg() + step) / step).min(1e4) as u32;
        let frames: Vec<_> =
            steps.map(|number| self.line.frame_ahead(f64::from(number) * step)).collect();
        let caution = |track: &Track| {
            let gaps = frames.iter().map(|frame| track.gap(frame, &setup.body()));
            let (gap, (centre, radius)) = (gaps.fold(f64::INFINITY, f64::min), track.disc());
            let is_solid = || {
                self.world.gap(&Frame::IDENTITY.shifted(centre), &Rect::POINT, radius + ON_TRACK)
                    <= radius
            };
            if gap < self.limits.min_clearance + setup.room_for_people() && is_solid() {
                Caution::KeepLine
            } else if gap < setup.supervisor.walking_pace * setup.stopping_time(top) {
                Caution::IgnoreMovers
            } else {
                Caution::None
            }
        };
        let unsteady =
            self.tracks.iter().filter(|track| !track.is_steady(setup.supervisor.patience));
        unsteady.map(caution).max().unwrap_or(Caution::None)
    }

    pub fn conditions<'a>(&'a self, limits: &'a Limits, world: &'a World) -> Conditions<'a> {
        Conditions {
            vehicle: &self.setup.vehicle,
            body: self.setup.body(),
            limits,
            world,
            escape: self.setup.escape(),
        }
    }

    /// The speed and acceleration of `state` along the line.
    pub fn progress_of(&self, state: &State) -> Progress {
        let sign = self.line.gear().sign();
        Progress::moving((state.speed * sign).max(0.0), state.acceleration * sign)
    }
}
