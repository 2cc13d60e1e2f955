//! One planning problem, gathered from its files.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::map::Map;
use super::path_csv::{self, PathTable};
use super::{Error, InFile, MapArray, beside, headings};
use crate::model::geometry::{Pose, wrap};
use crate::model::invalid::Invalid;
use crate::model::itinerary::{Itinerary, Stop};
use crate::model::refusal::Reason;
use crate::model::request::Request;
use crate::model::route::Route;
use crate::model::vehicle::State;
use crate::model::world::{Areas, Layer, Motion, Obstacle, Source, TimedPose, World};
use crate::node::config::blocks::section_of;
use crate::node::config::{Config, Parameters, defaults, from_block};
use crate::node::files::decode;
use crate::node::files::document::{Document, GoalEntry, PathEntry, UnindexedLayer};
use crate::node::files::yaml::{self, Value};
use crate::planning::reference::{head_forwards, outliers};

/// rad from the way that a path runs beyond which the heading at its end was never filled in.
const UNSET_HEADING: f64 = 0.05;

/// A request, the world around it, and the settings to plan it with.
#[derive(Clone, Debug)]
pub(crate) struct Scenario {
    pub name: String,
    /// The configuration that it was loaded with, under the scenario's own sections.
    pub config: Config,
    pub request: Request,
    /// Each obstacle, with the seconds during which it exists. Its motion counts from time 0.
    pub obstacles: Vec<(Obstacle, Range<f64>)>,
    /// What may not have been read as it was meant, each with its file.
    pub warnings: Vec<String>,
    /// Everything else that is solid, and the zones.
    scenery: Vec<UnindexedLayer>,
    /// The files that it was read from, its own first.
    files: Vec<PathBuf>,
}

impl Scenario {
    /// Reads a scenario file, and the maps and the path that it names.
    #[cfg(any(test, feature = "ros"))]
    pub fn load(file: &Path, config: &Config) -> Result<Self, Error> {
        Self::of(yaml::read(file)?, None, file, config, [&Parameters::default(); 2])
    }

    /// The scenario that `file` would be if it held `tree`, with one more `map` if that is given.
    /// Its own sections are laid over the settings `below`, and under those `above`.
    pub fn of(
        tree: Value,
        map: Option<&MapArray>,
        file: &Path,
        config: &Config,
        [below, above]: [&Parameters; 2],
    ) -> Result<Self, Error> {
        let (own, document) = split(tree).in_file(file)?;
        let mut parameters = below.clone();
        parameters.extend(own.clone());
        parameters.extend(above.clone());
        let config = laid_over(&parameters, config).in_file(file)?;
        let (vehicle, limits) = (config.vehicle.sizes, config.limits);
        let (mut files, mut warnings) = (vec![file.to_owned()], Vec::new());
        // What a node has saved holds the numbers that it ran with, however odd they look.
        let is_by_hand = document.layers.is_none();
        if is_by_hand {
            own.check_units(&config).in_file(file)?;
        }

        let table = match document.path {
            Some(PathEntry::File(name)) => {
                files.push(beside(file, &name));
                path_csv::read(&files[1], vehicle.width, &mut warnings)?
            }
            Some(PathEntry::Rows(rows)) => PathTable { rows, ..PathTable::default() },
            None => PathTable::default(),
        };
        let path = poses(&table.rows, &config).in_file(file)?;
        let either = |key: &str, own: Vec<f64>, column: Vec<f64>| {
            if !own.is_empty() && !column.is_empty() {
                return Err(Error::new(
                    file,
                    format!("`{key}` repeats a column of the path's file"),
                ));
            }
            Ok([own, column].concat())
        };
        let missing = |key| {
            Error::new(file, format!("`{key}` is missing, and there is no path to take it from"))
        };
        // An end that is taken from the path gets the heading that the path is read with.
        let is_sound = path
            .iter()
            .all(|pose| Invalid::unless_coordinates("", &[pose.x, pose.y, pose.yaw]).is_ok());
        let start = document.start.map(State::from);
        let route = (is_sound && (start.is_none() || document.goal.is_none()))
            .then(|| {
                Route::of(&path, &[], start.as_ref().map(|start| &start.pose), &vehicle, &limits)
            })
            .flatten();
        let headed = |end: &Pose, read: Option<Pose>| match read {
            Some(read) if wrap(read.yaw - end.yaw).abs() > UNSET_HEADING => {
                Pose { yaw: read.yaw, ..*end }
            }
            _ => *end,
        };
        let first = path
            .first()
            .map(|first| headed(first, route.as_ref().map(|route| route.waypoints[0].pose)));
        let start = start.or(first.map(State::at_rest)).ok_or_else(|| missing("start"))?;
        let last = path.last().map(|last| headed(last, route.map(|route| route.goal)));
        let goal = document.goal.map(GoalEntry::pose).or(last).ok_or_else(|| missing("goal"))?;
        if let [first, ..] = outliers(&path, &vehicle)[..] {
            let cause = format!(
                "path pose {first} lies far off the line of its neighbours; such poses are left out"
            );
            warnings.push(Error::new(file, cause).to_string());
        }
        if !document.stops.is_empty() && !table.waits.is_empty() {
            return Err(Error::new(file, "`stops` repeats a column of the path's file"));
        }
        let waits = table.waits.iter().map(|&(row, wait)| Stop::new(path[row], wait));
        let stops = document.stops.into_iter().map(Stop::from).chain(waits).collect();
        let request = Request {
            vehicle,
            limits,
            start,
            goal,
            path,
            may_escape: document.may_escape,
            path_speeds: either("path_speeds", document.path_speeds, table.speeds)?,
            path_deviations: either("path_deviations", document.path_deviations, table.deviations)?,
            goal_tolerance: document.goal.map(GoalEntry::tolerance).unwrap_or_default(),
            footprint: config.vehicle.footprint.clone(),
            approach: document.goal.map_or(0.0, |goal| goal.approach),
            stops,
            laps: document.laps.unwrap_or(1),
            route: None,
        };
        request.validate().in_file(file)?;
        Itinerary::new(request.path.clone().into(), &request.stops, request.laps, &vehicle)
            .in_file(file)?;
        if is_by_hand {
            check_headings(&request, table.is_untitled).in_file(file)?;
        }

        let mut scenery =
            Vec::from_iter(document.bounds.map(Source::Bounds).map(UnindexedLayer::from));
        if !document.speed_zones.is_empty() {
            scenery.push(UnindexedLayer::from(Source::SpeedZones(document.speed_zones)));
        }
        let areas = Areas { drivable_area: document.drivable_area, keep_out: document.keep_out };
        scenery.extend((areas != Areas::default()).then(|| Source::Areas(areas).into()));
        let blocked_outside = config.inputs.blocked_outside();
        if let Some(name) = document.map {
            let map = Map::load(&beside(file, &name), blocked_outside)?;
            scenery.push(UnindexedLayer::from(Source::Grid(map.grid(&config.inputs).into())));
            files.extend(map.files);
        }
        if let Some(map) = map {
            let grid = map.grid(&config.inputs).map_err(|cause| format!("map: {cause}"));
            scenery.push(UnindexedLayer::from(Source::Grid(grid.in_file(file)?.into())));
        }
        if let Some(name) = document.speed_mask {
            let mask = Map::load(&beside(file, &name), false)?;
            scenery.push(UnindexedLayer::from(Source::SpeedZones(
                mask.speed_zones(limits.max_speed)?,
            )));
            files.extend(mask.files);
        }
        for (index, layer) in document.layers.into_iter().flatten().enumerate() {
            scenery.push(
                layer
                    .into_scenery()
                    .map_err(|cause| Error::new(file, format!("layers[{index}]: {cause}")))?,
            );
        }

        let mut obstacles = Vec::new();
        for (index, entry) in document.obstacles.into_iter().enumerate() {
            let refuse = |cause: &str| Error::new(file, format!("obstacles[{index}]: {cause}"));
            let life = entry.appears.unwrap_or(0.0)..entry.vanishes.unwrap_or(f64::INFINITY);
            if life.is_empty() {
                return Err(refuse("`vanishes` must be later than `appears`"));
            }
            let obstacle = entry.into_obstacle().map_err(|cause| refuse(&cause))?;
            obstacle.validate().map_err(|invalid| refuse(&invalid.to_string()))?;
            if let Motion::Path(path) = &obstacle.motion {
                let check = |timed: &TimedPose| headings::check_radians("its", timed.pose.yaw);
                path.iter().try_for_each(check).map_err(|cause| refuse(&cause))?;
            }
            obstacles.push((obstacle, life));
        }

        let name = document
            .name
            .unwrap_or_else(|| file.file_stem().unwrap_or_default().to_string_lossy().into());
        Ok(Self { name, config, request, obstacles, warnings, scenery, files })
    }

    /// Indexes all but [`Self::obstacles`]: the bounds, the map, and the layers of a saved plan.
    pub fn scenery(&self) -> Result<Vec<Layer>, Error> {
        self.scenery.iter().map(|scenery| scenery.index().in_file(&self.files[0])).collect()
    }

    /// Indexes the world as it is at time 0.
    pub fn world(&self) -> Result<World, Error> {
        let present = self.obstacles.iter().filter(|(_, life)| life.contains(&0.0));
        let present: Vec<_> = present.map(|(obstacle, _)| obstacle.clone()).collect();
        let obstacles = (!present.is_empty()).then(|| Layer::obstacles(present));
        Ok(World::new(
            self.scenery()?.into_iter().chain(obstacles.transpose().in_file(&self.files[0])?),
        ))
    }

    /// The same drive in the form that the node takes: a path that ends at the goal.
    pub fn with_route_to_goal(mut self) -> Result<Self, Error> {
        let request = &mut self.request;
        let is_plain = !request.path.is_empty() && request.laps == 1 && request.stops.is_empty();
        let count = match is_plain.then(|| Route::read(request)) {
            Some(Ok(route)) => {
                route.waypoints.last().and_then(|last| last.source).map(|last| last + 1)
            }
            Some(Err(refusal)) if refusal.reason == Reason::InvalidRequest => {
                return Err(Error::new(&self.files[0], refusal.to_string()));
            }
            _ => None,
        };
        let count = count.unwrap_or(usize::MAX).max(2);
        request.path.truncate(count);
        request.path_speeds.truncate(count);
        request.path_deviations.truncate(count);
        Ok(self)
    }

    /// The files that it was read from.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }
}

/// [`Parameters::over`], which takes as long as a short plan, unless there is nothing to lay over.
pub(crate) fn laid_over(parameters: &Parameters, base: &Config) -> Result<Config, String> {
    let is_plain = *parameters == Parameters::default() && base.validate().is_ok();
    if is_plain { Ok(base.clone()) } else { parameters.over(base) }
}

/// Parts the file's settings from its other keys.
fn split(file: Value) -> Result<(Parameters, Document), String> {
    let Value::Mapping(entries) = file else {
        return Err("expected a scenario, with keys such as start, goal, path and obstacles".into());
    };
    let is_setting = |(key, _): &(Value, Value)| {
        key.as_str().is_some_and(|key| defaults().get(section_of(key)).is_some())
    };
    let (settings, rest) = entries.into_iter().partition(is_setting);
    let parameters = from_block(yaml::leaves(&Value::Mapping(settings)))?.migrated();
    Ok((parameters, decode(&Value::Mapping(rest))?))
}

/// Rows of `[x, y, yaw]`, or rows of `[x, y]` that are taken to be driven forwards.
fn poses(rows: &[Vec<f64>], config: &Config) -> Result<Vec<Pose>, String> {
    let has_yaw = rows.first().is_none_or(|row| row.len() != 2);
    let pose = |(index, row): (usize, &Vec<f64>)| match row[..] {
        [x, y, yaw] if has_yaw => Ok(Pose { x, y, yaw }),
        [x, y] if !has_yaw => Ok(Pose { x, y, yaw: 0.0 }),
        _ => {
            let expected = if has_yaw { "[x, y, yaw]" } else { "[x, y] like the first" };
            Err(format!("path[{index}]: expected {expected}, found a list of {}", row.len()))
        }
    };
    let mut path = rows.iter().enumerate().map(pose).collect::<Result<Vec<_>, _>>()?;
    if !has_yaw {
        head_forwards(&mut path, &config.vehicle, &config.limits);
    }
    Ok(path)
}

/// Refuses headings that may mean something else. In an `untitled` table they may be no headings.
fn check_headings(request: &Request, is_untitled: bool) -> Result<(), String> {
    let Request { path, start, goal, vehicle, .. } = request;
    if is_untitled && !headings::are_evident(path, vehicle.wheelbase) {
        return Err(
            "path: the third column does not follow the direction of travel; add a header \
                    that names it, such as `x,y,yaw`, `x,y,yaw_deg`, `x,y,speed` or `x,y,z`"
                .into(),
        );
    }
    if let Some(convention) = headings::other_convention(path, vehicle.wheelbase) {
        return Err(format!(
            "path: {convention}, but a yaw is in radians, anticlockwise from the x axis; convert \
             them, or leave them out to drive the path forwards"
        ));
    }
    // A heading that has wound up along the path may be of any size.
    let has_wound_up = |yaw: f64| {
        path.len() > 1 && {
            let turned = path.windows(2).map(|pair| wrap(pair[1].yaw - pair[0].yaw)).sum::<f64>();
            (path[0].yaw + turned - yaw).abs() < 0.1 && turned != 0.0
        }
    };
    headings::check_radians("the start's", start.pose.yaw)?;
    if has_wound_up(goal.yaw) { Ok(()) } else { headings::check_radians("the goal's", goal.yaw) }
}
