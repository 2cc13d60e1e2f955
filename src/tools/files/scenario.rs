//! One planning problem, gathered from its files.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::document::{Document, Goal, PathEntry};
use super::error::{Error, InFile};
use super::tree::Tree;
use super::{map, path_csv, text, yaml};
use crate::model::geometry::Pose;
use crate::model::invalid::Invalid;
use crate::model::request::Request;
use crate::model::vehicle::State;
use crate::model::world::{Layer, Obstacle, Source, World};
use crate::node::config::Config;
use crate::planning::reference::head_forwards;

/// A request, the world around it, and the settings to plan it with.
#[derive(Clone, Debug)]
pub(crate) struct Scenario {
    pub name: String,
    /// The configuration that it was loaded with, under the scenario's own sections.
    pub config: Config,
    pub request: Request,
    /// Each obstacle, with the seconds during which it exists. Its motion counts from time 0.
    pub obstacles: Vec<(Obstacle, Range<f64>)>,
    /// Everything else that is solid, with its placement and age. Not indexed yet.
    scenery: Vec<(Source, Pose, f64)>,
    /// The files that it was read from, its own first.
    files: Vec<PathBuf>,
}

impl Scenario {
    /// Reads a scenario file, and the map and the path that it names.
    pub fn load(file: &Path, config: &Config) -> Result<Self, Error> {
        let document = read_over(yaml::read(file)?, config).in_file(file)?;
        let Document { vehicle, limits, optimizer, paper, search, .. } = document;
        let config = Config { vehicle, limits, optimizer, paper, search, ..config.clone() };
        config.validate().in_file(file)?;
        let mut files = vec![file.to_owned()];

        let path = poses(
            match document.path {
                Some(PathEntry::File(name)) => {
                    files.push(text::beside(file, &name));
                    path_csv::read(&files[1])?
                }
                Some(PathEntry::Rows(rows)) => rows,
                None => Vec::new(),
            },
            &config,
        );
        let path = path.in_file(file)?;
        let missing = |key| {
            Error::new(file, format!("`{key}` is missing, and there is no path to take it from"))
        };
        let start = document.start.map(State::from).or(path.first().copied().map(State::at_rest));
        let start = start.ok_or_else(|| missing("start"))?;
        let goal = document
            .goal
            .map(Goal::pose)
            .or(path.last().copied())
            .ok_or_else(|| missing("goal"))?;
        let request = Request {
            vehicle,
            limits,
            start,
            goal,
            path,
            may_escape: document.may_escape,
            path_speeds: document.path_speeds,
            path_deviations: document.path_deviations,
            goal_tolerance: document.goal.map(Goal::tolerance).unwrap_or_default(),
        };
        request.validate().in_file(file)?;

        let in_place = |source| (source, Pose::default(), 0.0);
        let mut scenery = Vec::from_iter(document.bounds.map(Source::Bounds).map(in_place));
        if !document.speed_zones.is_empty() {
            scenery.push(in_place(Source::SpeedZones(document.speed_zones)));
        }
        if let Some(name) = document.map {
            let description = text::beside(file, &name);
            let blocks = |occupancy| config.inputs.blocks(occupancy);
            let (grid, image) = map::load(&description, blocks, config.inputs.blocked_outside())?;
            scenery.push(in_place(Source::Grid(grid)));
            files.extend([description, image]);
        }
        for (index, layer) in document.layers.into_iter().enumerate() {
            let (placement, age) = (layer.placement, layer.age);
            let refuse = |cause: String| Error::new(file, format!("layers[{index}]: {cause}"));
            Invalid::unless_coordinates(
                "its placement or age",
                &[placement.x, placement.y, placement.yaw, age],
            )
            .map_err(|invalid| refuse(invalid.to_string()))?;
            scenery.push((layer.into_source().map_err(refuse)?, placement, age));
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
            obstacles.push((obstacle, life));
        }

        let name = document
            .name
            .unwrap_or_else(|| file.file_stem().unwrap_or_default().to_string_lossy().into());
        Ok(Self { name, config, request, obstacles, scenery, files })
    }

    /// Indexes all but [`Self::obstacles`]: the bounds, the map, and the layers of a saved plan.
    pub fn scenery(&self) -> Result<Vec<Layer>, Error> {
        let index = |(source, placement, age): &(Source, Pose, f64)| {
            let layer = Layer::new(source.clone());
            Ok(layer.in_file(&self.files[0])?.placed(*placement).after(*age))
        };
        self.scenery.iter().map(index).collect()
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

    /// The files that it was read from.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }
}

/// Reads the file's keys, taking from `config` whatever its sections leave out.
fn read_over(file: Tree, config: &Config) -> Result<Document, String> {
    if !matches!(file, Tree::Map(_)) {
        return Err("expected a scenario, with keys such as start, goal, path and obstacles".into());
    }
    let Config { vehicle, mut limits, optimizer, paper, search, .. } = config.clone();
    if let Some(Tree::Map(_)) = file.get("limits") {
        limits.max_steering_rate = f64::INFINITY;
    }
    let mut tree = yaml::to_tree(&Document {
        vehicle,
        limits,
        optimizer,
        paper,
        search,
        ..Document::default()
    })?;
    tree.overlay(file);
    tree.decode()
}

/// Rows of `[x, y, yaw]`, or rows of `[x, y]` that are taken to be driven forwards.
fn poses(rows: Vec<Vec<f64>>, config: &Config) -> Result<Vec<Pose>, String> {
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
