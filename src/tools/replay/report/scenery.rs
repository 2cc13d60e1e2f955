//! The world as the node saw it, over time.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::series::{Series, rounded, rounded_all};
use crate::model::geometry::{Pose, Vec2};
use crate::model::world::{Grid, Layer, Source, World};

/// Bytes for all that stands still, and for all that moves.
const STILL_BUDGET: usize = 4_200_000;
const MOVING_BUDGET: usize = 800_000;
/// The most runs of cells, and the most vertices, in one picture of a layer: about 400 kB.
const MAX_RUNS: usize = 60_000;
const MAX_VERTICES: usize = 25_000;
/// s ahead at which a moving obstacle's predicted place is shown.
const PREDICTED: [f64; 5] = [1.0, 2.0, 3.0, 4.0, 5.0];

#[derive(Default)]
pub(super) struct Scenery {
    /// By kind, and by place among the layers of that kind. Each with the layer last shown.
    layers: BTreeMap<(&'static str, usize), (Series, Option<Layer>)>,
    pub movers: Series,
    /// Some polygons were too many to show.
    pub is_incomplete: bool,
}

impl Scenery {
    pub fn note(&mut self, time: f64, world: &World) {
        let mut present = BTreeMap::new();
        for layer in world.layers() {
            let kind = kind(layer.source());
            let key = (kind, present.keys().filter(|(other, _)| *other == kind).count());
            present.insert(key, layer);
            self.layers.entry(key).or_default();
        }
        let budget = STILL_BUDGET / self.layers.len().max(1);
        for (key, (series, shown)) in &mut self.layers {
            let layer = present.get(key).copied();
            let identity = |layer: &Layer| (std::ptr::from_ref(layer.source()), layer.placement());
            if series.is_due(time) && layer.map(identity) != shown.as_ref().map(identity) {
                let picture = layer.map(|layer| picture(layer, &mut self.is_incomplete));
                series.offer(time, budget, || picture.into());
                *shown = layer.cloned();
            }
        }
        self.movers.offer(time, MOVING_BUDGET, || {
            let movers = world.movers().map(|mover| {
                let course = [0.0].into_iter().chain(PREDICTED).map(|ahead| {
                    mover.polygon_at(ahead).iter().sum::<Vec2>() / mover.outline().len() as f64
                });
                (mover.polygon_at(0.0), flat(course))
            });
            polygons(movers, &mut self.is_incomplete)
        });
    }

    /// The layers that stand still, the lowest first.
    pub fn layers(&self) -> impl Iterator<Item = &Series> {
        self.layers.values().map(|layer| &layer.0)
    }
}

/// What a layer is. The page draws them in the order of these names.
fn kind(source: &Source) -> &'static str {
    match source {
        Source::Bounds(_) => "bounds",
        Source::Grid(grid) if grid.is_sensed() => "points",
        Source::Grid(_) => "map",
        Source::Obstacles(_) => "obstacles",
        Source::SpeedZones(_) => "zones",
        Source::Areas(_) => "areas",
    }
}

fn picture(layer: &Layer, is_incomplete: &mut bool) -> Value {
    let frame = layer.placement().frame();
    let place = |polygon: &[[f64; 2]]| polygon.iter().map(|&v| frame.to_world(v.into())).collect();
    let mut picture = match layer.source() {
        Source::Grid(grid) => cells(grid, layer.placement()),
        &Source::Bounds([x0, y0, x1, y1]) => {
            let corners: Vec<Vec2> = place(&[[x0, y0], [x1, y0], [x1, y1], [x0, y1]]);
            json!({"inside": flat(corners)})
        }
        Source::Obstacles(all) => {
            let still = all.iter().filter(|obstacle| obstacle.is_still());
            json!({"polygons": polygons(still.map(|one| (place(&one.polygon), Value::Null)), is_incomplete)})
        }
        Source::Areas(areas) => {
            let kept_out = areas.keep_out.iter().map(|polygon| (place(polygon), Value::Null));
            let inside =
                (!areas.drivable_area.is_empty()).then(|| flat(place(&areas.drivable_area)));
            json!({"inside": inside, "polygons": polygons(kept_out, is_incomplete)})
        }
        Source::SpeedZones(all) => {
            let zones = all.iter().map(|zone| (place(&zone.polygon), rounded(zone.max_speed)));
            json!({"polygons": polygons(zones, is_incomplete)})
        }
    };
    picture["kind"] = kind(layer.source()).into();
    picture
}

pub(super) fn flat(points: impl IntoIterator<Item = Vec2>) -> Value {
    rounded_all(points.into_iter().flat_map(|point| [point.x, point.y]))
}

/// Each polygon with what is said of it, for as long as there is room.
fn polygons(all: impl Iterator<Item = (Vec<Vec2>, Value)>, is_incomplete: &mut bool) -> Value {
    let mut vertices = 0;
    let fitting = all.take_while(|(polygon, note)| {
        vertices += polygon.len() + note.as_array().map_or(0, |numbers| numbers.len() / 2);
        *is_incomplete |= vertices > MAX_VERTICES;
        vertices <= MAX_VERTICES
    });
    fitting.map(|(polygon, note)| json!([flat(polygon), note])).collect()
}

/// A grid's cells, pooled until they fit. Runs count cells to skip and cells to fill, by turns.
fn cells(grid: &Grid, placement: Pose) -> Value {
    let mut pool = 1;
    let runs = loop {
        match [false, true].map(|unknown| grid.runs(unknown, pool)) {
            runs if runs[0].len() + runs[1].len() <= MAX_RUNS => break runs,
            _ => pool *= 2,
        }
    };
    let (width, height) = grid.size();
    let columns = width.div_ceil(pool);
    let [blocked, unknown] = runs.map(|runs| {
        let mut end = 0;
        let counts = runs.into_iter().flat_map(|(row, run)| {
            let skipped = row * columns + run.start - end;
            end += skipped + run.len();
            [skipped, run.len()]
        });
        Value::from_iter(counts)
    });
    let (origin, cell) = (placement.compose(&grid.origin()), grid.resolution());
    let corners = [(0, 0), (width, 0), (width, height), (0, height)];
    let corners =
        corners.map(|(x, y)| origin.frame().to_world(Vec2::new(x as f64, y as f64) * cell));
    json!({
        "origin": [rounded(origin.x), rounded(origin.y), origin.yaw],
        "cell": cell * pool as f64,
        "size": [columns, height.div_ceil(pool)],
        "blocked": blocked,
        "unknown": unknown,
        "inside": grid.blocked_outside().then(|| flat(corners)),
    })
}
