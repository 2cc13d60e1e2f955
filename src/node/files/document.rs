//! A scenario as it is written down, and its parts to and from the planner's types.

use std::fmt::{self, Write};

use serde::de::value::SeqAccessDeserializer;
use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};

use super::error::excerpt;
use super::vehicle::VehicleSettings;
use crate::model::geometry::Pose;
use crate::model::invalid::Invalid;
use crate::model::itinerary::Stop;
use crate::model::request::{GoalTolerance, Request};
use crate::model::vehicle::{Limits, State};
use crate::model::world::{
    Areas, Grid, Layer, Motion, Obstacle, Role, Source, SpeedZone, TimedPose, World,
};
use crate::planning::PlanSettings;
use crate::planning::search::SearchSettings;
use crate::planning::{OptimizerSettings, PaperSettings};

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// The keys of a scenario file.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Document {
    pub name: Option<String>,
    pub vehicle: VehicleSettings,
    pub limits: Limits,
    pub optimizer: OptimizerSettings,
    pub paper: PaperSettings,
    pub search: SearchSettings,
    pub start: Option<Start>,
    pub goal: Option<GoalEntry>,
    pub may_escape: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub bounds: Option<[f64; 4]>,
    #[serde(skip_serializing_if = "is_default")]
    pub map: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub speed_mask: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub obstacles: Vec<ObstacleEntry>,
    #[serde(skip_serializing_if = "is_default")]
    pub speed_zones: Vec<SpeedZone>,
    #[serde(skip_serializing_if = "is_default")]
    pub drivable_area: Vec<[f64; 2]>,
    #[serde(skip_serializing_if = "is_default")]
    pub keep_out: Vec<Vec<[f64; 2]>>,
    #[serde(skip_serializing_if = "is_default")]
    pub stops: Vec<StopEntry>,
    #[serde(skip_serializing_if = "is_default")]
    pub laps: Option<u32>,
    pub path: Option<PathEntry>,
    #[serde(skip_serializing_if = "is_default")]
    pub path_speeds: Vec<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub path_deviations: Vec<f64>,
    /// Only a saved plan has this key.
    pub layers: Option<Vec<LayerEntry>>,
}

impl Document {
    /// Everything that a plan depends on, so that planning it again gives the same bits.
    pub fn of(name: &str, request: &Request, world: &World, settings: &PlanSettings) -> Self {
        let Request { limits, start, goal, ref path, may_escape, goal_tolerance, .. } = *request;
        let PlanSettings { optimizer, paper, search } = settings.clone();
        let State { pose: Pose { x, y, yaw }, speed, acceleration, curvature } = start;
        Self {
            name: Some(name.into()),
            vehicle: VehicleSettings::of(request),
            limits,
            optimizer,
            paper,
            search,
            start: Some(Start { x, y, yaw, speed, acceleration, curvature }),
            goal: Some(GoalEntry {
                x: goal.x,
                y: goal.y,
                yaw: goal.yaw,
                position_tolerance: goal_tolerance.position,
                yaw_tolerance: goal_tolerance.yaw,
                approach: request.approach,
            }),
            path_speeds: request.path_speeds.clone(),
            path_deviations: request.path_deviations.clone(),
            may_escape,
            path: Some(PathEntry::Rows(
                path.iter().map(|pose| vec![pose.x, pose.y, pose.yaw]).collect(),
            )),
            layers: Some(world.layers().iter().map(LayerEntry::of).collect()),
            ..Self::default()
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Start {
    x: f64,
    y: f64,
    yaw: f64,
    #[serde(default)]
    speed: f64,
    #[serde(default)]
    acceleration: f64,
    #[serde(default)]
    curvature: f64,
}

impl From<Start> for State {
    fn from(Start { x, y, yaw, speed, acceleration, curvature }: Start) -> Self {
        Self { pose: Pose { x, y, yaw }, speed, acceleration, curvature }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct GoalEntry {
    x: f64,
    y: f64,
    yaw: f64,
    #[serde(default)]
    position_tolerance: f64,
    #[serde(default)]
    yaw_tolerance: f64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub approach: f64,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StopEntry {
    x: f64,
    y: f64,
    yaw: f64,
    wait: Option<f64>,
}

impl From<StopEntry> for Stop {
    fn from(StopEntry { x, y, yaw, wait }: StopEntry) -> Self {
        Self::new(Pose { x, y, yaw }, wait.unwrap_or(f64::INFINITY))
    }
}

impl GoalEntry {
    pub fn pose(self) -> Pose {
        Pose::new(self.x, self.y, self.yaw)
    }

    pub fn tolerance(self) -> GoalTolerance {
        GoalTolerance { position: self.position_tolerance, yaw: self.yaw_tolerance }
    }
}

/// A path in place, or the name of a CSV file.
#[derive(Serialize)]
#[serde(untagged)]
pub(crate) enum PathEntry {
    Rows(Vec<Vec<f64>>),
    File(String),
}

/// Written out, since a derived untagged enum would not say which value is wrong.
impl<'de> Deserialize<'de> for PathEntry {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        struct PathVisitor;

        impl<'de> Visitor<'de> for PathVisitor {
            type Value = PathEntry;

            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a list of [x, y, yaw], or the name of a CSV file")
            }

            fn visit_str<E: de::Error>(self, name: &str) -> Result<PathEntry, E> {
                Ok(PathEntry::File(name.into()))
            }

            fn visit_seq<A: SeqAccess<'de>>(self, rows: A) -> Result<PathEntry, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(rows)).map(PathEntry::Rows)
            }
        }

        source.deserialize_any(PathVisitor)
    }
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ObstacleEntry {
    polygon: Vec<[f64; 2]>,
    #[serde(skip_serializing_if = "is_default")]
    velocity: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "is_default")]
    predicted_path: Option<Vec<PredictionEntry>>,
    #[serde(skip_serializing_if = "is_default")]
    pub appears: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub vanishes: Option<f64>,
}

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PredictionEntry {
    t: f64,
    x: f64,
    y: f64,
    #[serde(default)]
    yaw: f64,
}

impl ObstacleEntry {
    fn of(obstacle: &Obstacle) -> Self {
        let mut entry = Self { polygon: obstacle.polygon.clone(), ..Self::default() };
        let prediction =
            |&TimedPose { time, pose: Pose { x, y, yaw } }| PredictionEntry { t: time, x, y, yaw };
        match &obstacle.motion {
            Motion::Still => {}
            Motion::Velocity(velocity) => entry.velocity = Some(*velocity),
            Motion::Path(path) => {
                entry.predicted_path = Some(path.iter().map(prediction).collect())
            }
        }
        entry
    }

    pub fn into_obstacle(self) -> Result<Obstacle, String> {
        let timed =
            |PredictionEntry { t, x, y, yaw }| TimedPose { time: t, pose: Pose { x, y, yaw } };
        let motion = match (self.velocity, self.predicted_path) {
            (None, None) => Motion::Still,
            (Some(velocity), None) => Motion::Velocity(velocity),
            (None, Some(path)) => Motion::Path(path.into_iter().map(timed).collect()),
            _ => return Err("give `velocity` or `predicted_path`, not both".into()),
        };
        Ok(Obstacle { polygon: self.polygon, motion })
    }
}

/// One layer of the node's world, in the frame and the time that it was given in.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LayerEntry {
    placement: Pose,
    age: f64,
    /// s for which its moving obstacles count.
    #[serde(skip_serializing_if = "is_default")]
    trusted_for: Option<f64>,
    /// It is ground that is kept out of.
    #[serde(skip_serializing_if = "is_default")]
    forbidden: bool,
    #[serde(skip_serializing_if = "is_default")]
    areas: Option<Areas>,
    #[serde(skip_serializing_if = "is_default")]
    bounds: Option<[f64; 4]>,
    #[serde(skip_serializing_if = "is_default")]
    grid: Option<GridEntry>,
    #[serde(skip_serializing_if = "is_default")]
    points: Option<Vec<[f64; 2]>>,
    #[serde(skip_serializing_if = "is_default")]
    obstacles: Option<Vec<ObstacleEntry>>,
    #[serde(skip_serializing_if = "is_default")]
    speed_zones: Option<Vec<SpeedZone>>,
}

impl LayerEntry {
    fn of(layer: &Layer) -> Self {
        let mut entry = Self { placement: layer.placement(), age: layer.age(), ..Self::default() };
        entry.trusted_for = Some(layer.trust()).filter(|trust| trust.is_finite());
        entry.forbidden = layer.role() == Role::Forbidden;
        let is_point =
            |obstacle: &Obstacle| obstacle.polygon.len() == 1 && obstacle.motion == Motion::Still;
        match layer.source() {
            Source::Bounds(bounds) => entry.bounds = Some(*bounds),
            Source::SpeedZones(zones) => entry.speed_zones = Some(zones.clone()),
            Source::Areas(areas) => entry.areas = Some(areas.clone()),
            Source::Grid(grid) => entry.grid = Some(GridEntry::of(grid)),
            Source::Obstacles(all) if all.iter().all(is_point) => {
                entry.points = Some(all.iter().map(|point| point.polygon[0]).collect());
            }
            Source::Obstacles(all) => {
                entry.obstacles =
                    Some(layer.shown(all).into_iter().map(ObstacleEntry::of).collect())
            }
        }
        entry
    }

    pub fn into_scenery(self) -> Result<UnindexedLayer, String> {
        let Self { placement, age, forbidden, .. } = self;
        Invalid::unless_coordinates(
            "its placement or age",
            &[placement.x, placement.y, placement.yaw, age],
        )
        .map_err(|invalid| invalid.to_string())?;
        let lasting = |entry: ObstacleEntry| match entry.appears.or(entry.vanishes) {
            Some(_) => Err("an obstacle in a layer cannot appear or vanish".into()),
            None => entry.into_obstacle(),
        };
        let point = |point| Obstacle::still(vec![point]);
        let sources = [
            self.bounds.map(|bounds| Ok(Source::Bounds(bounds))),
            self.grid.map(|grid| grid.to_grid().map(|grid| Source::Grid(grid.into()))),
            self.points
                .map(|points| Ok(Source::Obstacles(points.into_iter().map(point).collect()))),
            self.obstacles.map(|all| {
                all.into_iter().map(lasting).collect::<Result<_, _>>().map(Source::Obstacles)
            }),
            self.speed_zones.map(|zones| Ok(Source::SpeedZones(zones))),
            self.areas.map(|areas| Ok(Source::Areas(areas))),
        ];
        let Ok([source]) = <[_; 1]>::try_from(Vec::from_iter(sources.into_iter().flatten())) else {
            return Err(
                "expected exactly one of bounds, grid, points, obstacles, speed_zones, areas"
                    .into(),
            );
        };
        Ok(UnindexedLayer {
            source: source?,
            placement,
            age,
            trusted_for: self.trusted_for.unwrap_or(f64::INFINITY),
            forbidden,
        })
    }
}

/// A layer that has not been indexed yet.
#[derive(Clone, Debug)]
pub(crate) struct UnindexedLayer {
    source: Source,
    placement: Pose,
    age: f64,
    trusted_for: f64,
    forbidden: bool,
}

impl From<Source> for UnindexedLayer {
    fn from(source: Source) -> Self {
        Self {
            source,
            placement: Pose::default(),
            age: 0.0,
            trusted_for: f64::INFINITY,
            forbidden: false,
        }
    }
}

impl UnindexedLayer {
    pub fn index(&self) -> Result<Layer, Invalid> {
        let layer = Layer::new(self.source.clone(), None)?
            .placed(self.placement)
            .after(self.age)
            .trusted_for(self.trusted_for);
        Ok(if self.forbidden { layer.in_role(Role::Forbidden) } else { layer })
    }
}

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct GridEntry {
    width: usize,
    height: usize,
    resolution: f64,
    origin: Pose,
    blocked_outside: bool,
    /// How many cells are free, then blocked, then free and so on, row by row from the origin.
    runs: String,
    /// Likewise for the blocked cells that are unknown, if any are.
    #[serde(default, skip_serializing_if = "is_default")]
    unknown_runs: Option<String>,
    /// The cells are a sensor's points.
    #[serde(default, skip_serializing_if = "is_default")]
    sensed: bool,
}

impl GridEntry {
    fn of(grid: &Grid) -> Self {
        let (width, height) = grid.size();
        let runs = |is_set: fn(&Grid, usize, usize) -> bool| {
            let (mut runs, mut current, mut length) = (String::new(), false, 0);
            for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
                if is_set(grid, x, y) != current {
                    let _ = write!(runs, "{length} ");
                    (current, length) = (!current, 0);
                }
                length += 1;
            }
            runs + &length.to_string()
        };
        Self {
            width,
            height,
            resolution: grid.resolution(),
            origin: grid.origin(),
            blocked_outside: grid.blocked_outside(),
            runs: runs(Grid::is_blocked),
            unknown_runs: grid.has_unknown().then(|| runs(Grid::is_unknown)),
            sensed: grid.is_sensed(),
        }
    }

    fn to_grid(&self) -> Result<Grid, String> {
        let Self { width, height, resolution, origin, blocked_outside, .. } = *self;
        let mut grid = Grid::new(width, height, resolution, origin, blocked_outside)
            .map_err(|invalid| invalid.to_string())?;
        self.expand(&self.runs, |y, row| grid.set_row(y, row, |blocked| blocked))?;
        if let Some(runs) = &self.unknown_runs {
            self.expand(runs, |y, row| grid.mark_unknown(y, row, |unknown| unknown))?;
        }
        Ok(if self.sensed { grid.sensed() } else { grid })
    }

    /// Shows `visit` each row of the cells that `runs` describe.
    fn expand(&self, runs: &str, mut visit: impl FnMut(usize, &[bool])) -> Result<(), String> {
        let count = |run: &str| {
            run.parse().map_err(|_| format!("the run `{}` is not a count", excerpt(run)))
        };
        let lengths = runs.split_whitespace().map(count).collect::<Result<Vec<usize>, _>>()?;
        let covered = lengths.iter().fold(0, |sum: usize, length| sum.saturating_add(*length));
        let total = self.width * self.height;
        if covered != total {
            return Err(format!("the runs cover {covered} cells, but the grid has {total}"));
        }
        let values = [false, true].into_iter().cycle().zip(lengths);
        let mut cells = values.flat_map(|(value, length)| std::iter::repeat_n(value, length));
        (0..self.height).for_each(|y| visit(y, &Vec::from_iter(cells.by_ref().take(self.width))));
        Ok(())
    }
}
