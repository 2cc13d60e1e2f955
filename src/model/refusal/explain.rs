//! What is in the way of a refused plan, and the setting that would help.

use super::{Explanation, Reason, Refusal};
use crate::model::geometry::{Body, Frame, Pose, Vec2, left_of};
use crate::model::request::Request;
use crate::model::world::{Layer, Role, Source, World};

/// Something solid. Of several in the way, the first here is named: no setting would move it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Solid {
    Obstacle,
    SensedPoints,
    OccupiedCells,
    ForbiddenGround,
    OutOfBounds,
    UnknownCells,
    OffMap,
}

impl Solid {
    /// What is at `point`, which is solid in `layer`.
    fn at(point: Vec2, layer: &Layer) -> Self {
        let grid = match layer.source() {
            _ if layer.role() == Role::Forbidden => return Self::ForbiddenGround,
            Source::Grid(grid) if grid.is_sensed() => return Self::SensedPoints,
            Source::Grid(grid) => grid,
            Source::Bounds(_) => return Self::OutOfBounds,
            _ => return Self::Obstacle,
        };
        let frame = layer.placement().compose(&grid.origin()).frame();
        let (cell, (width, height)) = (frame.to_local(point) / grid.resolution(), grid.size());
        if cell.min() < 0.0 || cell.x >= width as f64 || cell.y >= height as f64 {
            Self::OffMap
        } else if grid.is_unknown(cell.x as usize, cell.y as usize) {
            Self::UnknownCells
        } else {
            Self::OccupiedCells
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Obstacle => "an obstacle",
            Self::SensedPoints => "points from a sensor",
            Self::OccupiedCells => "occupied cells of the map",
            Self::ForbiddenGround => "ground that is kept out or not drivable",
            Self::OutOfBounds => "the area outside the bounds",
            Self::UnknownCells => "unknown cells of the map",
            Self::OffMap => "the area off the map",
        }
    }

    fn remedy(self) -> Option<&'static str> {
        match self {
            Self::UnknownCells => Some("`inputs.unknown: free` lets the car drive there"),
            Self::OffMap => Some("`inputs.off_map: free` lets the car drive there"),
            _ => None,
        }
    }
}

/// A solid near the body.
#[derive(Clone, Copy, Debug)]
struct Obstruction {
    solid: Solid,
    /// m from the body
    gap: f64,
    place: Vec2,
}

impl Obstruction {
    /// What is to blame for the `body` at `frame`: something within `clearance` of it, or else the
    /// nearest thing within its own width more.
    fn find(world: &World, frame: &Frame, body: &Body, clearance: f64) -> Option<Self> {
        let reach = clearance + 2.0 * body.bounds.half.y;
        let rank = |found: &Self| (found.gap.max(clearance), found.solid, found.gap);
        let mut blamed: Option<Self> = None;
        let mut consider = |found: Self| {
            if found.gap <= reach && blamed.is_none_or(|old| rank(&found) < rank(&old)) {
                blamed = Some(found);
            }
        };
        for layer in world.layers() {
            let alone = World::new([layer.clone()]);
            let body_points = [body.inner_point()].into_iter().chain(body.corners());
            for place in body_points.map(|point| frame.to_world(point)) {
                if alone.is_solid(place) {
                    consider(Self { solid: Solid::at(place, layer), gap: 0.0, place });
                }
            }
            alone.scan(frame, &body.bounds, reach, |edge| {
                let place = body.nearest_on(&edge);
                // A grid's borders have the blocked cells on their left.
                let inward = (edge.a + edge.b) / 2.0 - place + left_of(edge.b - edge.a);
                let solid = Solid::at(frame.to_world(place + inward * 1e-3), layer);
                consider(Self { solid, gap: body.distance(&edge), place: frame.to_world(place) });
                reach
            });
        }
        blamed
    }

    /// The finding, and the setting that would help if there is one.
    fn words(self, clearance: f64) -> Vec<String> {
        let Self { solid, gap, place } = self;
        let what = format!("{} at ({:.2}, {:.2})", solid.name(), place.x, place.y);
        let finding = match gap {
            0.0 => format!("the body overlaps {what}"),
            _ if gap > clearance + 1e-3 => format!("the way leads on into {what}"),
            _ => format!(
                "the body is {gap:.3} m from {what}, and limits.min_clearance is {clearance}"
            ),
        };
        [finding].into_iter().chain(solid.remedy().map(String::from)).collect()
    }
}

impl Refusal {
    /// That a path is blocked for `body` at `pose`, by what is there in `world`.
    pub(crate) fn blocked(pose: Pose, body: &Body, clearance: f64, world: &World) -> Self {
        let found = Obstruction::find(world, &pose.frame(), body, clearance);
        let explanation = found.map(|Obstruction { solid, place, .. }| {
            let remedy = solid.remedy().map(|remedy| format!("; {remedy}")).unwrap_or_default();
            let words = format!("{} at ({:.2}, {:.2}){remedy}", solid.name(), place.x, place.y);
            Box::new(Explanation { words, obstacle: Some(place) })
        });
        Self { explanation, ..Reason::PathBlocked.into() }
    }

    /// The same refusal, saying what is in the way in `world` and which setting would help.
    pub(crate) fn explained(self, request: &Request, world: &World) -> Self {
        let (findings, obstacle) = self.findings(request, world).unzip();
        let words = [findings.unwrap_or_default(), self.advice(request, world)].concat().join("; ");
        let explanation = (!words.is_empty()).then(|| Box::new(Explanation { words, obstacle }));
        Self { explanation, ..self }
    }

    /// What is in the way, in words, and where it is.
    fn findings(&self, request: &Request, world: &World) -> Option<(Vec<String>, Vec2)> {
        let (frame, body, limits) = (self.pose?.frame(), request.body(), &request.limits);
        match (self.reason, self.time) {
            (Reason::StartInCollision | Reason::GoalInCollision | Reason::PathBlocked, _) => {
                let found = Obstruction::find(world, &frame, &body, limits.min_clearance)?;
                Some((found.words(limits.min_clearance), found.place))
            }
            (Reason::NoRoute, _) => {
                let end = if self.pose == Some(request.start.pose) { "start" } else { "goal" };
                let words = format!("the {end} is fenced in, with no gap as wide as the vehicle");
                Some((vec![words], frame.origin))
            }
            (Reason::MovingObstacle, Some(time)) => {
                let gaps = world.movers().map(|mover| (mover.gap(time, &frame, body), mover));
                let (gap, mover) = gaps.min_by(|a, b| a.0.total_cmp(&b.0))?;
                let (now, needed) = (mover.frame_at(0.0).origin, mover.clearance(time, limits));
                let words = format!(
                    "the one now at ({:.2}, {:.2}) comes within {gap:.2} m, and \
                     limits.min_clearance and clearance_growth ask for {needed:.2} m",
                    now.x, now.y
                );
                Some((vec![words], now))
            }
            _ => None,
        }
    }

    fn advice(&self, request: &Request, world: &World) -> Vec<String> {
        let Request { limits, start, .. } = request;
        let has_unknown_cells = |layer: &Layer| match layer.source() {
            Source::Grid(grid) => grid.has_unknown(),
            _ => false,
        };
        let mut advice = Vec::from_iter(match self.reason {
            Reason::PathBlocked => Some(
                "optimizer.max_detour allows a wider swerve, and search.when_blocked another route"
                    .to_owned(),
            ),
            Reason::Curvature => Some(format!(
                "limits.max_curvature allows a radius of {:.2} m or more",
                limits.max_curvature.recip()
            )),
            Reason::Speed if self.pose == Some(start.pose) => Some(format!(
                "the car starts at {:.2} m/s; see limits.max_speed and max_reverse_speed",
                start.speed
            )),
            Reason::SearchTimeout => Some("search.deadline and max_nodes allow it more".into()),
            Reason::Deadline => Some("optimizer.deadline allows it more".into()),
            Reason::PathDeviation => {
                Some("see limits.max_path_deviation and the path's own widths".into())
            }
            _ => None,
        });
        if matches!(self.reason, Reason::NoRoute | Reason::SearchTimeout) {
            if limits.max_reverse_speed == 0.0 && self.pose.is_none() {
                advice.push("reverse is off, since limits.max_reverse_speed is 0".into());
            }
            if world.layers().iter().any(has_unknown_cells) {
                advice.push("the map's unknown cells are solid, by inputs.unknown".into());
            }
        }
        advice
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::vehicle::{Limits, State, Vehicle};
    use crate::model::world::{Grid, Motion, Obstacle};

    /// The body reaches from 1 m behind its pose to 4 m ahead, and 1 m to either side.
    fn explain(refusal: Refusal, layers: &[Layer]) -> String {
        let vehicle =
            Vehicle { wheelbase: 3.0, front_overhang: 1.0, rear_overhang: 1.0, width: 2.0 };
        let request = Request::new(vehicle, Limits::default(), State::default(), Pose::default());
        refusal.explained(&request, &World::new(layers.to_vec())).to_string()
    }

    fn start_at(x: f64, y: f64, layers: &[Layer]) -> String {
        explain(Refusal::at(Reason::StartInCollision, Pose::new(x, y, 0.0)), layers)
    }

    /// 40 m by 10 m from (100, 0): a wall from x = 110 to 111, and unknown from 120 to 130.
    fn map() -> Grid {
        let mut grid = Grid::new(40, 10, 1.0, Pose::new(100.0, 0.0, 0.0), true).unwrap();
        let columns: Vec<_> = (0..40).collect();
        for y in 0..10 {
            grid.set_row(y, &columns, |x| x == 10 || (20..30).contains(&x));
            grid.mark_unknown(y, &columns, |x| x >= 20);
        }
        grid
    }

    #[test]
    fn each_kind_of_cell_is_named_with_its_gap_and_its_setting() {
        let map = [Layer::grid(map()).unwrap()];
        for (x, y, expected) in [
            (105.95, 5.0, "is 0.050 m from occupied cells of the map at (110.00, "),
            (108.0, 5.0, "overlaps occupied cells"),
            (124.0, 5.0, "overlaps unknown cells of the map at (125.50, 5.00); `inputs.unknown"),
            (131.02, 5.0, "is 0.020 m from unknown cells of the map at (130.00, "),
            (114.0, 8.96, "is 0.040 m from the area off the map"),
            (50.0, 5.0, "`inputs.off_map: free`"),
            (108.0, 9.5, "overlaps occupied cells"),
        ] {
            let words = start_at(x, y, &map);
            assert!(words.contains(expected), "{words}");
        }
    }

    #[test]
    fn each_source_is_named() {
        let layers = [
            Layer::bounds([-10.0, -10.0, 200.0, 20.0]),
            Layer::obstacles(vec![Obstacle::still(vec![[2.0, 1.07]])]),
        ];
        let layers = layers.map(Result::unwrap);
        assert!(start_at(0.0, 0.0, &layers).contains("0.070 m from an obstacle at (2.00, 1.07)"));
        assert!(start_at(-9.5, 0.0, &layers).contains("overlaps the area outside the bounds"));
        let points = [Layer::grid(map().sensed()).unwrap()];
        assert!(start_at(108.0, 5.0, &points).contains("overlaps points from a sensor"));

        let walker = Obstacle { polygon: vec![[2.0, 7.0]], motion: Motion::Velocity([0.0, -2.0]) };
        let refusal = Refusal::at(Reason::MovingObstacle, Pose::default()).when(2.975);
        let words = explain(refusal, &[Layer::obstacles(vec![walker]).unwrap()]);
        assert!(words.contains("now at (2.00, 7.00) comes within 0.05 m"), "{words}");
    }

    #[test]
    fn a_failed_search_says_what_it_was_not_allowed() {
        let words = explain(Reason::NoRoute.into(), &[Layer::grid(map()).unwrap()]);
        assert!(words.contains("reverse is off") && words.contains("inputs.unknown"), "{words}");
        assert!(!explain(Reason::NoRoute.into(), &[]).contains("unknown"));
    }
}
