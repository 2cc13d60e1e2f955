//! Clouds and scans from any number of sensors, flattened into one grid.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use nalgebra::{Isometry3, Point3, Vector3};

use super::cells::{Cell, Cells, Flattened, cell_of, middle};
use super::jump::Jump;
use super::moved::Moved;
use super::own_body::{OwnBody, Side};
use super::view::{Coverage, Field, View};
use super::{NEAR, keep};
use crate::model::geometry::{Pose, Vec2, angle_of};
use crate::model::invalid::Invalid;
use crate::model::world::{Grid, Movable};
use crate::node::config::Config;

/// One in so many points teaches where the sensor can see, besides all that are obstacles.
const SAMPLED: usize = 16;

/// m that a sensor may be from the vehicle. Points in a frame farther off were placed upstream, and
/// say nothing of where they were seen from.
const FARTHEST_MOUNT: f64 = 20.0;

/// One cloud or scan.
pub(in crate::node) struct Sweep<'a, P> {
    pub sensor: &'a str,
    pub stamp: i64,
    /// In the sensor's frame.
    pub points: P,
    /// Of the sensor's frame.
    pub placement: &'a Isometry3<f64>,
    /// Where the base frame was. With none, heights count from z = 0 and there is no body to remove.
    pub base: Option<&'a Isometry3<f64>>,
    /// Where a scanner can see, and how many m far. Its points count at any height.
    pub scanner: Option<(&'a Field, f64)>,
}

#[derive(Clone, Debug, Default)]
struct Sensor {
    stamp: i64,
    cells: Arc<Cells>,
    field: Field,
    /// m out to which its points count.
    range: f64,
    kept: VecDeque<(i64, Arc<View>)>,
}

/// What the sensors see, and have seen.
#[derive(Clone, Debug, Default)]
pub(in crate::node) struct Points {
    sensors: BTreeMap<String, Sensor>,
    /// What has passed out of sight near the car.
    hidden: Cells,
    /// m: of a cell.
    size: f64,
    own_body: OwnBody,
    moved: Moved,
}

impl Points {
    /// The most sensors that there may be.
    const MAX_SENSORS: usize = 32;

    pub fn take(
        &mut self,
        sweep: Sweep<impl Iterator<Item = Point3<f64>>>,
        config: &Config,
    ) -> Result<(), Invalid> {
        if self.sensors.len() == Self::MAX_SENSORS && !self.sensors.contains_key(sweep.sensor) {
            return Err(Invalid::new(format!(
                "the points come in more than {} frames",
                Self::MAX_SENSORS
            )));
        }
        let (inputs, size) = (&config.inputs, config.inputs.points_resolution);
        let (name, stamp, placement) = (sweep.sensor, sweep.stamp, sweep.placement);
        self.size = size;
        let is_fixed = name == inputs.frame;
        let base = sweep.base.filter(|base| {
            !is_fixed
                && (base.translation.vector - placement.translation.vector).norm() < FARTHEST_MOUNT
        });
        let mut sensor = self.sensors.remove(name).unwrap_or_default();
        sensor.range =
            sweep.scanner.map_or(f64::INFINITY, |(_, range)| range).min(inputs.points_range);
        if let Some((field, _)) = sweep.scanner {
            sensor.field = field.clone();
        }
        let mount = seen_from_above(placement);
        let cells = self.flatten(sweep, &mount, &mut sensor, config);
        let old = std::mem::replace(&mut sensor.cells, Arc::new(cells));
        if let Some(base) = base {
            let point = |(cell, z): (&Cell, &f64)| middle(cell, size).push(*z);
            let middles = sensor.cells.keys().map(|cell| middle(cell, size));
            let view = Arc::new(View::new(mount.frame(), placement.translation.z, middles, size));
            let coverage = Coverage::of(&sensor.field);
            let axle =
                seen_from_above(base).compose(&Pose::new(-inputs.base_offset, 0.0, 0.0)).frame();

            let (body, range) =
                (config.vehicle.body(), inputs.blind_spot_range * config.vehicle.length());
            let is_hidden = |cell: &Cell, z: &f64| {
                let gap = body.point_contact(axle.to_local(middle(cell, size))).gap;
                (0.0..range).contains(&gap)
                    && !sensor.cells.contains_key(cell)
                    && !view.shows(point((cell, z)), &coverage)
            };
            self.hidden.retain(|cell, z| is_hidden(cell, z));
            self.hidden.extend(old.iter().filter(|(cell, z)| is_hidden(cell, z)));

            for point in sensor
                .cells
                .iter()
                .map(point)
                .filter(|point| (point.xy() - axle.origin).norm() < NEAR)
            {
                if sensor.kept.iter().any(|(_, earlier)| earlier.shows_free(point, &coverage)) {
                    self.moved.mark(point.xy(), stamp);
                }
            }
            for cell in view.figures(&coverage) {
                self.moved.suspect(cell, stamp);
            }
            keep(&mut sensor.kept, stamp, view);
        }
        sensor.stamp = stamp;
        self.sensors.insert(name.into(), sensor);
        Ok(())
    }

    /// What was seen before a jump is no longer where it was seen, and is not to be compared with.
    pub fn follow(&mut self, jump: &Jump) {
        let moved = |(cell, z): (&Cell, &f64)| {
            let place =
                jump.to.frame().to_world(jump.from.frame().to_local(middle(cell, self.size)));
            (cell_of(place, self.size), *z)
        };
        self.hidden = self.hidden.iter().map(moved).collect();
        for sensor in self.sensors.values_mut() {
            sensor.cells = Arc::new(sensor.cells.iter().map(moved).collect());
            sensor.kept.clear();
        }
        self.moved.follow(jump);
    }

    /// The squares that hold points of obstacles.
    fn flatten(
        &mut self,
        sweep: Sweep<impl Iterator<Item = Point3<f64>>>,
        mount: &Pose,
        Sensor { field, cells: before, .. }: &mut Sensor,
        config: &Config,
    ) -> Cells {
        let (inputs, body, mount) = (&config.inputs, config.vehicle.body(), mount.frame());
        let band = inputs.points_min_height..=inputs.points_max_height;
        let to_ground = sweep.placement.to_homogeneous();
        let to_base = sweep
            .base
            .map_or(*sweep.placement, |base| base.inv_mul(sweep.placement))
            .to_homogeneous();
        let level = sweep.placement.translation.z;
        let mut learn = |ground: Vector3<f64>| {
            field.include(mount.to_local(ground.xy()).push(ground.z - level))
        };
        let mut grid = Flattened::new(inputs.points_resolution, level, before.len());
        let mut close = Vec::new();
        sweep.points.enumerate().for_each(|(number, point)| {
            let (seen, ground) =
                (to_base * point.to_homogeneous(), || (to_ground * point.to_homogeneous()).xyz());
            if !seen.sum().is_finite() {
                return;
            }
            let from_axle = Vec2::new(seen.x + inputs.base_offset, seen.y);
            let is_in_band = sweep.scanner.is_some() || band.contains(&seen.z);
            let side = match sweep.base {
                Some(_) if seen.xy().amax() > inputs.points_range => return,
                Some(_) => {
                    self.own_body.sort(from_axle, &body, inputs.points_body_margin, sweep.stamp)
                }
                None => Side::Foreign,
            };
            match side {
                Side::Foreign if is_in_band => grid.add(ground()),
                Side::WithinReach if is_in_band => {
                    if self.moved.is_marked(ground().xy()) {
                        self.own_body.approach(sweep.stamp);
                    }
                    grid.add(ground());
                }
                Side::Foreign | Side::WithinReach if number % SAMPLED == 0 => learn(ground()),
                Side::Close if is_in_band => close.push((from_axle, ground())),
                _ => {}
            }
        });
        let solid =
            close.into_iter().filter(|(point, _)| !self.own_body.scatters_to(*point, sweep.stamp));
        solid.for_each(|(_, ground)| grid.add(ground));
        let cells = grid.finish();
        if sweep.scanner.is_none() {
            cells
                .iter()
                .for_each(|(cell, z)| learn(middle(cell, inputs.points_resolution).push(*z)));
        }
        cells
    }

    /// All that is occupied, and which of that may move, as of `stamp`.
    pub fn solids(&mut self, stamp: i64, config: &Config) -> Result<(Grid, Vec<Movable>), Invalid> {
        let size = config.inputs.points_resolution;
        let cells = || {
            self.sensors.values().flat_map(|sensor| sensor.cells.keys()).chain(self.hidden.keys())
        };
        let first = cells().next().copied().unwrap_or_default();
        let (low, high) = cells().fold((first, first), |(low, high), cell| {
            (
                [0, 1].map(|axis| low[axis].min(cell[axis])),
                [0, 1].map(|axis| high[axis].max(cell[axis])),
            )
        });
        let [width, height] =
            [0, 1].map(|axis| (high[axis].abs_diff(low[axis]) as usize).saturating_add(1));
        let mut grid = Grid::new(
            width,
            height,
            size,
            Pose::new(low[0] as f64 * size, low[1] as f64 * size, 0.0),
            false,
        )?;
        cells().for_each(|[x, y]| grid.set((x - low[0]) as usize, (y - low[1]) as usize, true));
        let middles = cells().map(|cell| middle(cell, size));
        Ok((grid.sensed(), self.moved.movables(middles, size, stamp, config.supervisor.patience)))
    }

    /// Each sensor's frame, with the stamp of its last sweep.
    pub fn stamps(&self) -> impl Iterator<Item = (&str, i64)> {
        self.sensors.iter().map(|(name, sensor)| (name.as_str(), sensor.stamp))
    }

    /// m out to which the sensor that reaches farthest counts.
    pub fn range(&self) -> Option<f64> {
        self.sensors.values().map(|sensor| sensor.range).reduce(f64::max)
    }
}

fn seen_from_above(placement: &Isometry3<f64>) -> Pose {
    Pose::at(placement.translation.vector.xy(), angle_of((placement.rotation * Vector3::x()).xy()))
}
