//! Obstacles in a scene.

use super::MapView;
use super::canvas::{Style, VIOLET, ticks};
use crate::model::geometry::{Frame, Pose, Vec2};
use crate::model::world::{Grid, Obstacle, Source, SpeedZone, World};

const SOLID: Style = Style::line("#94a3b8", 1.2).filled("#cbd5e1");
const CELLS: Style = Style::area("#94a3b8");
const UNKNOWN: Style = Style::area("#d8cfdd");
const OFF_MAP: Style = Style::area("#dde3ea");
const ZONE: &str = "#ca8a04";
/// The most limits of speed zones that are written out. A mask has thousands of zones.
const MAX_ZONE_LABELS: usize = 12;

/// Up to ten round times within `duration`, at which to show what moves.
pub(super) fn instants(duration: f64) -> Vec<f64> {
    ticks(0.0, duration, 10.0).into_iter().map(|tick| tick.0).skip(1).collect()
}

impl MapView {
    /// Draws everything in `world` that stands still.
    pub(crate) fn world(&mut self, world: &World) {
        self.speed_zones(world);
        for layer in world.layers() {
            let frame = layer.placement().frame();
            match layer.source() {
                Source::SpeedZones(_) => {}
                Source::Areas(areas) => {
                    let place = |polygon: &Vec<[f64; 2]>| {
                        Vec::from_iter(polygon.iter().map(|&vertex| frame.to_world(vertex.into())))
                    };
                    self.polygons(
                        "drivable area",
                        [place(&areas.drivable_area)],
                        Style::line(ZONE, 2.0),
                    );
                    self.polygons(
                        "keep out",
                        areas.keep_out.iter().map(place),
                        Style::line(ZONE, 2.0).filled(ZONE).faded(0.5),
                    );
                }
                Source::Bounds([x0, y0, x1, y1]) => self.outside(
                    "out of bounds",
                    &frame,
                    Vec2::new(*x0, *y0),
                    Vec2::new(*x1, *y1),
                    SOLID,
                ),
                Source::Grid(grid) => self.grid(&frame.compose(&grid.origin().frame()), grid),
                Source::Obstacles(all) => {
                    let place = |obstacle: &Obstacle| -> Vec<_> {
                        obstacle
                            .polygon
                            .iter()
                            .map(|&vertex| frame.to_world(vertex.into()))
                            .collect()
                    };
                    let (solids, specks): (Vec<_>, _) = all
                        .iter()
                        .filter(|obstacle| obstacle.is_still())
                        .map(place)
                        .partition(|polygon| polygon.len() > 2);
                    self.polygons("obstacle", solids, SOLID);
                    self.polygons("", specks, Style::line("#64748b", 3.0));
                }
            }
        }
    }

    /// Shades the zones, the slower the darker, and writes the limit on the largest.
    fn speed_zones(&mut self, world: &World) {
        let mut zones: Vec<_> = world.speed_zones().collect();
        zones.sort_by(|a, b| b.max_speed.total_cmp(&a.max_speed));
        let levels: Vec<_> = zones.chunk_by(|a, b| a.max_speed == b.max_speed).collect();
        let outline =
            |zone: &SpeedZone| Vec::from_iter(zone.polygon.iter().map(|&v| Vec2::from(v)));
        for (rank, level) in levels.iter().enumerate() {
            let opacity = 0.12 + 0.2 * (rank + 1) as f64 / levels.len() as f64;
            self.polygons(
                "speed zone",
                level.iter().map(outline),
                Style::area(ZONE).faded(opacity),
            );
        }
        let in_view = |zone: &SpeedZone| {
            let (low, high) = bounding_box(&outline(zone));
            (zone.max_speed, low.sup(&self.low), high.inf(&self.high))
        };
        let mut boxes: Vec<_> = zones.iter().map(in_view).collect();
        boxes.retain(|(_, low, high)| (high - low).min() * self.scale > 14.0);
        boxes.sort_by(|a, b| (b.2 - b.1).product().total_cmp(&(a.2 - a.1).product()));
        for (speed, low, high) in boxes.into_iter().take(MAX_ZONE_LABELS) {
            // Along the top, since the path tends to run through the middle.
            let place = Vec2::new((low.x + high.x) / 2.0, high.y - 10.0 / self.scale);
            self.badge(place, &format!("{} m/s", (speed * 100.0).round() / 100.0), ZONE);
        }
    }

    /// Draws each moving obstacle's course up to the last of `times`, and its place at each of them.
    pub(crate) fn predictions(&mut self, world: &World, times: &[f64]) {
        let end = times.last().copied().unwrap_or(0.0);
        for mover in world.movers() {
            let centre =
                |time| mover.polygon_at(time).iter().sum::<Vec2>() / mover.outline().len() as f64;
            let course = (0..=200).map(|step| Pose::at(centre(end * f64::from(step) / 200.0), 0.0));
            self.track("", course, Style::line(VIOLET, 1.2).dashed());
            self.polygons(
                "moving obstacle",
                [mover.polygon_at(0.0)],
                Style::line(VIOLET, 1.5).filled(VIOLET),
            );
            let later = times.iter().map(|&time| mover.polygon_at(time));
            self.polygons(
                "predicted",
                later,
                Style::line(VIOLET, 1.2).filled("#e9d5ff").faded(0.7),
            );
            // A label goes on an obstacle that has room for it, and otherwise beside it.
            let aside = if mover.radius() * self.scale < 16.0 {
                mover.radius() + 18.0 / self.scale
            } else {
                0.0
            };
            let mut last = centre(0.0);
            for &time in times {
                if (centre(time) - last).norm() * self.scale > 24.0 {
                    last = centre(time);
                    self.badge(last + Vec2::new(aside, 0.0), &format!("{time} s"), VIOLET);
                }
            }
        }
    }

    /// The box in `frame` that holds the whole view.
    fn view_in(&self, frame: &Frame) -> (Vec2, Vec2) {
        bounding_box(&box_corners(self.low, self.high).map(|corner| frame.to_local(corner)))
    }

    /// Fills all that is outside a box in `frame`.
    fn outside(&mut self, name: &'static str, frame: &Frame, low: Vec2, high: Vec2, style: Style) {
        let (first, last) = self.view_in(frame);
        let beyond = Vec2::repeat(10.0 / self.scale);
        let (first, last) = (first - beyond, last + beyond);
        let [low, high] = [low, high].map(|corner| corner.sup(&first).inf(&last));
        if (low, high) != (first, last) {
            self.list(name, style);
        }
        let mut hole = box_corners(low, high);
        hole.reverse();
        let outlines = [box_corners(first, last), hole]
            .map(|outline| outline.map(|corner| self.pixel(frame.to_world(corner))));
        self.canvas.shapes(outlines, true, style);
    }

    /// Draws the cells in view as runs. Cells smaller than a pixel are pooled, and a pool is blocked
    /// if any of its cells is.
    fn grid(&mut self, frame: &Frame, grid: &Grid) {
        let ((width, height), cell) = (grid.size(), grid.resolution());
        let pool = ((1.0 / (cell * self.scale)) as usize).clamp(1, width.max(height));
        let corner = |x: usize, y: usize| {
            Vec2::new((x * pool).min(width) as f64, (y * pool).min(height) as f64) * cell
        };
        for (name, unknown, style) in
            [("unknown cells", true, UNKNOWN), ("blocked cells", false, CELLS)]
        {
            let runs = grid.runs(unknown, pool).into_iter().map(|(y, run)| {
                let corners = box_corners(corner(run.start, y), corner(run.end, y + 1));
                corners.map(|corner| frame.to_world(corner))
            });
            self.polygons(name, runs, style);
        }
        if grid.blocked_outside() {
            self.outside("off the map", frame, Vec2::zeros(), corner(width, height), OFF_MAP);
        }
    }
}

fn box_corners(low: Vec2, high: Vec2) -> [Vec2; 4] {
    [low, Vec2::new(high.x, low.y), high, Vec2::new(low.x, high.y)]
}

fn bounding_box(points: &[Vec2]) -> (Vec2, Vec2) {
    points
        .iter()
        .fold((points[0], points[0]), |(low, high), point| (low.inf(point), high.sup(point)))
}
