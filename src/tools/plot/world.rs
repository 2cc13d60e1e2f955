//! Obstacles in a scene.

use super::Scene;
use super::svg::{Style, VIOLET, ticks};
use crate::model::geometry::{Frame, Pose, Vec2};
use crate::model::world::{Grid, Obstacle, Source, World};

const SOLID: Style = Style::line("#94a3b8", 1.2).filled("#cbd5e1");
const CELLS: Style = Style::area("#b4c0d0");

/// Up to ten round times within `duration`, at which to show what moves.
pub(crate) fn instants(duration: f64) -> Vec<f64> {
    ticks(0.0, duration, 10.0).into_iter().map(|tick| tick.0).skip(1).collect()
}

impl Scene {
    /// Draws everything in `world` that stands still.
    pub(crate) fn world(&mut self, world: &World) {
        for layer in world.layers() {
            let frame = layer.placement().frame();
            match layer.source() {
                Source::SpeedZones(_) => {}
                Source::Bounds([x0, y0, x1, y1]) => {
                    self.outside(&frame, Vec2::new(*x0, *y0), Vec2::new(*x1, *y1), SOLID)
                }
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
        let corners = box_corners(self.low, self.high).map(|corner| frame.to_local(corner));
        corners.iter().fold((corners[0], corners[0]), |(low, high), corner| {
            (low.inf(corner), high.sup(corner))
        })
    }

    /// Fills all that is outside a box in `frame`.
    fn outside(&mut self, frame: &Frame, low: Vec2, high: Vec2, style: Style) {
        let (first, last) = self.view_in(frame);
        let beyond = Vec2::repeat(10.0 / self.scale);
        let (first, last) = (first - beyond, last + beyond);
        let [low, high] = [low, high].map(|corner| corner.sup(&first).inf(&last));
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
        let (low, high) = self.view_in(frame);
        let pool = ((1.0 / (cell * self.scale)) as usize).clamp(1, width.max(height));
        let span = |axis: usize, size: usize| {
            (low[axis] / cell) as usize..((high[axis] / cell + 1.0) as usize).min(size)
        };
        let (columns, rows) = (span(0, width), span(1, height));
        let columns: Vec<_> = columns.step_by(pool).collect();
        let mut runs = Vec::new();
        for y in rows.step_by(pool) {
            let top = (y + pool).min(height);
            let blocked = |x: usize| {
                (y..top).any(|y| (x..(x + pool).min(width)).any(|x| grid.is_blocked(x, y)))
            };
            for run in
                columns.chunk_by(|&a, &b| blocked(a) == blocked(b)).filter(|run| blocked(run[0]))
            {
                let right = (run[run.len() - 1] + pool).min(width);
                let [low, high] =
                    [(run[0], y), (right, top)].map(|(x, y)| Vec2::new(x as f64, y as f64) * cell);
                runs.push(box_corners(low, high).map(|corner| frame.to_world(corner)));
            }
        }
        self.polygons("blocked cells", runs, CELLS);
        if grid.blocked_outside() {
            self.outside(
                frame,
                Vec2::zeros(),
                Vec2::new(width as f64, height as f64) * cell,
                CELLS,
            );
        }
    }
}

fn box_corners(low: Vec2, high: Vec2) -> [Vec2; 4] {
    [low, Vec2::new(high.x, low.y), high, Vec2::new(low.x, high.y)]
}
