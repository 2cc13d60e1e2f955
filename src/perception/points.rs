//! Clouds and scans from any number of sensors: what they see, and have seen.

use std::collections::BTreeMap;
use std::sync::Arc;

use nalgebra::Point3;
use rustc_hash::FxHashMap;

use super::cells::{self, CellKey, OccupiedCells, Return, key_of, seconds_between};
use super::hiding::Hiding;
use super::jump::Jump;
use super::noise::NoiseFilter;
use super::own_body::OwnBody;
use super::settings::PerceptionSettings;
use super::sweep::{Sweep, seen_from_above};
use super::tracker::{Evidence, Tracked, Tracker};
use super::view::{Earlier, FieldOfView, View};
use crate::model::geometry::{Body, Frame, Rect, Vec2};
use crate::model::invalid::Invalid;
use crate::model::world::{Motion, Obstacle, Source, Track};

/// m from a sensor within which things are tracked.
const TRACKED_RANGE: f64 = 45.0;

/// m round the outline of something that moves within which low returns are its feet or wheels.
const FEET: f64 = 0.15;

/// s for which a surface must have been in its place, to be no part of something that moves.
const SETTLED: f64 = 1.4;

#[derive(Clone, Debug, Default)]
struct Sensor {
    stamp: i64,
    /// What stands still.
    cells: Arc<OccupiedCells>,
    tracked: Arc<Vec<Tracked>>,
    field: FieldOfView,
    /// m out to which its points count.
    range: f64,
    view: Option<Arc<View>>,
    earlier: Earlier<View>,
    noise: NoiseFilter,
    tracker: Tracker,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Points {
    sensors: BTreeMap<String, Sensor>,
    /// What has passed out of sight near the vehicle.
    remembered: OccupiedCells,
    /// Where the rear axle was at the last sweep.
    car: Option<Vec2>,
    own_body: OwnBody,
    hiding: Hiding,
}

/// What the sensors make of the world at one time.
pub(crate) struct Perceived {
    /// The fine cells, the coarse ones, and what moves.
    pub solids: Vec<Source>,
    pub tracks: Vec<Track>,
    pub hiding_places: Vec<Vec2>,
}

impl Points {
    /// The most sensors that there may be.
    const MAX_SENSORS: usize = 32;

    pub fn take(
        &mut self,
        sweep: Sweep<impl Iterator<Item = Point3<f64>>>,
        settings: &PerceptionSettings,
    ) -> Result<(), Invalid> {
        let Sweep { sensor: name, stamp, placement, .. } = sweep;
        if self.sensors.len() == Self::MAX_SENSORS && !self.sensors.contains_key(name) {
            return Err(Invalid::new(format!(
                "the points come in more than {} frames",
                Self::MAX_SENSORS
            )));
        }
        let mut sensor = self.sensors.remove(name).unwrap_or_default();
        sensor.stamp = stamp;
        sensor.range = sweep.scanner.map_or(f64::INFINITY, |(_, range)| range).min(settings.range);
        if let Some((field, _)) = sweep.scanner {
            sensor.field = field.clone();
        }
        let (axle, has_viewpoint, eye) =
            (sweep.axle(settings), sweep.has_viewpoint(), placement.translation.vector);
        self.car = axle.map(|axle| axle.origin);

        let mut returns = sweep.obstacles(&mut sensor.field, settings);
        let mut dropped = Vec::new();
        if has_viewpoint && settings.filter_noise {
            dropped = sensor.noise.apply(&mut returns, eye, settings.braking_range);
        }
        if let Some(axle) = &axle {
            self.own_body.remove(&mut returns, &settings.body(), axle, settings.body_margin, stamp);
        }
        let mut cells =
            cells::flatten(&returns, eye.z, |place| key_of(place, self.car, settings.resolution));
        (sensor.view, sensor.tracked) = (None, Arc::default());
        if let Some(axle) = axle.filter(|_| has_viewpoint) {
            let tall = tall_places(&cells);
            let view = View::new(
                seen_from_above(placement).frame(),
                eye.z,
                tall,
                &sensor.field,
                sensor.range,
            )
            .doubting(dropped);
            if settings.track_motion {
                sensor.track(&mut cells, &view, eye.xy(), settings.waver);
            }
            self.remember(&sensor.cells, &cells, &view, &axle, settings);
            sensor.earlier.keep(stamp, sensor.view.insert(Arc::new(view)));
        }
        sensor.cells = Arc::new(cells);
        self.sensors.insert(name.into(), sensor);
        Ok(())
    }

    /// Keeps what was seen near the body and is now out of `view`. What touches the body is not there.
    fn remember(
        &mut self,
        old: &OccupiedCells,
        new: &OccupiedCells,
        view: &View,
        axle: &Frame,
        settings: &PerceptionSettings,
    ) {
        let (body, touching) = (settings.body().bounds, 1.5 * settings.resolution[0]);
        let (middle, reach) =
            (axle.to_world(body.centre), body.half.norm() + settings.blind_spot_range);
        let is_near = |cell: &Return| (cell.point.xy() - middle).norm_squared() < reach * reach;
        let is_hidden = |(_, cell): &&(CellKey, Return)| {
            let gap = || body.point_contact(axle.to_local(cell.point.xy())).gap;
            is_near(cell)
                && !view.shows(cell.point)
                && (touching..settings.blind_spot_range).contains(&gap())
        };
        let mut hidden: FxHashMap<CellKey, Return> =
            self.remembered.iter().chain(old).filter(is_hidden).copied().collect();
        if !hidden.is_empty() {
            let near = new.iter().filter(|(_, cell)| is_near(cell));
            near.for_each(|(key, _)| _ = hidden.remove(key));
        }
        self.remembered = hidden.into_iter().collect();
    }

    /// What was seen before a jump is no longer where it was seen, and is not to be compared with.
    pub fn follow(&mut self, jump: &Jump, settings: &PerceptionSettings) {
        let car = self.car.map(|car| jump.carry(car));
        let moved = |(_, cell): &(CellKey, Return)| {
            let place = jump.carry(cell.point.xy());
            (
                key_of(place, car, settings.resolution),
                Return { point: place.push(cell.point.z), ..*cell },
            )
        };
        self.remembered = self.remembered.iter().map(moved).collect();
        for sensor in self.sensors.values_mut() {
            sensor.cells = Arc::new(sensor.cells.iter().map(moved).collect());
            (sensor.earlier, sensor.view) = Default::default();
            sensor.tracker.follow(jump);
        }
    }

    /// All that the sensors show, as of `stamp`.
    pub fn perceive(
        &mut self,
        stamp: i64,
        settings: &PerceptionSettings,
    ) -> Result<Perceived, Invalid> {
        let keys = self
            .sensors
            .values()
            .flat_map(|sensor| sensor.cells.iter())
            .chain(&self.remembered)
            .map(|(key, _)| key);
        let grid = |is_coarse: bool| {
            let cells = keys.clone().filter(move |key| key.1 == is_coarse).map(|key| key.0);
            Ok::<_, Invalid>(Source::Grid(
                cells::grid(cells, settings.resolution[usize::from(is_coarse)])?.into(),
            ))
        };
        let (mut tracks, mut movers) = (Vec::new(), Vec::new());
        for sensor in self.sensors.values() {
            let age = seconds_between(sensor.stamp, stamp);
            for Tracked { track, is_moving } in sensor.tracked.iter() {
                let polygon = track
                    .outline
                    .iter()
                    .map(|vertex| (vertex + track.velocity * age).into())
                    .collect();
                movers.extend(is_moving.then(|| Obstacle {
                    polygon,
                    motion: Motion::Velocity(track.velocity.into()),
                }));
                tracks.push(track.after(age));
            }
        }
        let solids = vec![grid(false)?, grid(true)?, Source::Obstacles(movers)];
        let views: Vec<&View> =
            self.sensors.values().filter_map(|sensor| sensor.view.as_deref()).collect();
        let car = self.car.filter(|_| settings.hidden_pace > 0.0 && !views.is_empty());
        let hiding_places =
            car.map(|car| self.hiding.take(&views, car, stamp, settings.hidden_pace));
        Ok(Perceived { solids, tracks, hiding_places: hiding_places.unwrap_or_default() })
    }

    /// Each sensor's name, with the stamp of its last sweep.
    pub fn stamps(&self) -> impl Iterator<Item = (&str, i64)> {
        self.sensors.iter().map(|(name, sensor)| (name.as_str(), sensor.stamp))
    }

    /// m out to which the sensor that reaches farthest counts.
    pub fn range(&self) -> Option<f64> {
        self.sensors.values().map(|sensor| sensor.range).reduce(f64::max)
    }
}

impl Sensor {
    /// Tracks the clusters of `cells`, and takes those that move out of them.
    fn track(&mut self, cells: &mut OccupiedCells, view: &View, viewpoint: Vec2, waver: f64) {
        let figures = view.figures();
        let evidence = Evidence {
            viewpoint,
            was_free: &|place| self.earlier.any(|view| view.shows_free(place)),
            is_free: &|place| view.shows_free(place),
            is_empty: &|place| view.is_empty_at(place),
            is_hidden: &|place| view.hides(place),
            figures: Some(&figures),
        };
        let near = tall_places(cells)
            .filter(|place| (place - viewpoint).norm_squared() < TRACKED_RANGE.powi(2));
        let mut tracked = self.tracker.take(near, &evidence, self.stamp, waver);
        // A shadow that wanders over a wall cuts out a piece that seems to move.
        for Tracked { track, is_moving } in tracked.iter_mut().filter(|it| it.is_moving) {
            let passing = (2.0 * track.disc().1 + FEET) / track.velocity.norm();
            let stood = track.outline.iter().filter(|&&corner| self.has_stood(corner, passing));
            *is_moving = 4 * stood.count() < 3 * track.outline.len();
        }
        let moving = tracked.iter().filter(|tracked| tracked.is_moving);
        let moving: Vec<_> =
            moving.map(|it| (Rect::around(it.track.outline.iter().copied()), &it.track)).collect();
        let is_on = |place: Vec2, (bounds, track): &(Rect, &Track)| {
            (place.x - bounds.centre.x).abs() <= bounds.half.x + FEET
                && (place.y - bounds.centre.y).abs() <= bounds.half.y + FEET
                && track.gap(&Frame::IDENTITY.shifted(place), &Body::from(&Rect::POINT)) <= FEET
        };
        // What a walker passes closely is in their cluster, but has been there all along.
        let is_scenery = |place: Vec2| self.has_stood(place, SETTLED);
        let moves = |place: Vec2| moving.iter().any(|it| is_on(place, it)) && !is_scenery(place);
        if !moving.is_empty() {
            cells.retain(|(_, cell)| !moves(cell.point.xy()));
        }
        self.tracked = Arc::new(tracked);
    }

    /// Whether there was a surface at `place` so many `seconds` ago or more, and no beam has passed since.
    fn has_stood(&self, place: Vec2, seconds: f64) -> bool {
        let views = self.earlier.with_ages(self.stamp).filter(|(_, view)| !view.hides(place));
        views.take_while(|(_, view)| view.shows_surface(place)).any(|(age, _)| age >= seconds)
    }
}

fn tall_places(cells: &OccupiedCells) -> impl Iterator<Item = Vec2> {
    cells.iter().filter(|(_, cell)| cell.is_tall).map(|(_, cell)| cell.point.xy())
}
