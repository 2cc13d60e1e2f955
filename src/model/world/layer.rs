//! One source of obstacles, indexed once.

use std::sync::Arc;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::index::{IndexBuilder, Probe, SegmentIndex, envelope};
use super::obstacle::Prediction;
use super::tiles::Tiles;
use super::zone::ZoneIndex;
use super::{Areas, Grid, Mover, Obstacle, SpeedZone};
use crate::model::geometry::{Frame, Pose, Rect, Segment, Vec2, edges, encloses};
use crate::model::invalid::Invalid;

/// The most straight borders that a grid may have: about 150 MB of them.
const MAX_GRID_BORDERS: usize = 8_000_000;

/// What a layer was made from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Source {
    /// Shared, since a map is large.
    Grid(Arc<Grid>),
    Obstacles(Vec<Obstacle>),
    /// x0, y0, x1, y1
    Bounds([f64; 4]),
    SpeedZones(Vec<SpeedZone>),
    Areas(Areas),
}

/// What a layer stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Things that are where the vehicle sees them, wherever it takes itself to be.
    Sensed,
    /// Things that are fixed on a map.
    Mapped,
    /// Ground that is fixed on a map, and free but forbidden.
    Forbidden,
}

/// A grid, obstacles, the bounds or speed zones, with its own index, so that a change to one leaves
/// the others indexed. Cloning or moving a layer costs nothing.
///
/// ```
/// # use ipf_planner::*;
/// let map = Layer::grid(Grid::new(400, 200, 0.1, Pose::new(-5.0, -10.0, 0.0), true)?)?;
/// for y in [2.0, 3.0] {
///     // The map is indexed once, however often the obstacles change.
///     let world = World::new([map.clone(), Layer::obstacles(vec![Obstacle::still(vec![[9.0, y]])])?]);
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Layer {
    content: Arc<LayerContent>,
    placement: Pose,
    /// The frame of the index, in the world.
    frame: Frame,
    age: f64,
    /// The age after which its walkers count no more, and that for all else that moves.
    trusted_until: [f64; 2],
    /// The numbers of those that count at all; None for all.
    shown: Option<Arc<[usize]>>,
    role: Role,
}

#[derive(Debug)]
struct LayerContent {
    source: Source,
    /// A grid has these in place of the `index`.
    tiles: Option<Tiles>,
    index: SegmentIndex,
    solids: RTree<IndexedPolygon>,
    predictions: Vec<Prediction>,
    zones: ZoneIndex,
}

impl LayerContent {
    /// With nothing indexed.
    fn of(source: Source) -> Self {
        let (index, solids) = (IndexBuilder::default().build(), RTree::new());
        Self {
            source,
            tiles: None,
            index,
            solids,
            predictions: Vec::new(),
            zones: ZoneIndex::default(),
        }
    }

    fn grid(&self) -> Option<(&Grid, &Tiles)> {
        match (&self.source, &self.tiles) {
            (Source::Grid(grid), Some(tiles)) => Some((grid, tiles)),
            _ => None,
        }
    }
}

type IndexedPolygon = GeomWithData<Rectangle<[f64; 2]>, Vec<Vec2>>;

impl Layer {
    /// The most vertices and predicted poses that one layer's obstacles may have together.
    pub const MAX_VERTICES: usize = 1_000_000;

    /// Takes the blocked cells of `grid` as the squares they are. Each part of it is indexed when a
    /// plan first comes near.
    pub fn grid(grid: Grid) -> Result<Self, Invalid> {
        Self::shared_grid(Arc::new(grid), None)
    }

    fn shared_grid(grid: Arc<Grid>, earlier: Option<&Self>) -> Result<Self, Invalid> {
        let tiles = Tiles::new(&grid, earlier.and_then(|layer| layer.content.grid()));
        if tiles.has_more_borders_than(&grid, MAX_GRID_BORDERS) {
            return Err(Invalid::new(format!(
                "the grid has more than {MAX_GRID_BORDERS} borders between free and blocked cells"
            )));
        }
        Ok(Self::holding(LayerContent {
            tiles: Some(tiles),
            ..LayerContent::of(Source::Grid(grid))
        }))
    }

    /// Indexes solid polygons, still or moving.
    pub fn obstacles(obstacles: Vec<Obstacle>) -> Result<Self, Invalid> {
        Self::indexed(obstacles).map(Self::holding)
    }

    /// Keeps the whole body inside `drivable_area`, unless that is empty, and out of each polygon of
    /// `keep_out`. It keeps `min_clearance` from their edges.
    pub fn areas(
        drivable_area: Vec<[f64; 2]>,
        keep_out: Vec<Vec<[f64; 2]>>,
    ) -> Result<Self, Invalid> {
        let areas = Areas { drivable_area, keep_out };
        let indexed = Self::indexed(areas.as_obstacles()?)?;
        let content = LayerContent { source: Source::Areas(areas), ..indexed };
        Ok(Self::holding(content).in_role(Role::Forbidden))
    }

    fn indexed(obstacles: Vec<Obstacle>) -> Result<LayerContent, Invalid> {
        let (count, most) =
            (obstacles.iter().map(Obstacle::size).sum::<usize>(), Self::MAX_VERTICES);
        if count > most {
            let cause =
                format!("the obstacles have {count} vertices and poses; the limit is {most}");
            return Err(Invalid::new(cause));
        }
        let (mut index, mut solids, mut predictions) =
            (IndexBuilder::default(), Vec::new(), Vec::new());
        for (number, obstacle) in obstacles.iter().enumerate() {
            obstacle
                .validate()
                .map_err(|cause| Invalid::new(format!("obstacle {number}: {cause}")))?;
            if let Some(prediction) = Prediction::of(obstacle) {
                predictions.push(prediction);
                continue;
            }
            // Closed rings and padded lists repeat vertices, which would be edges of no length.
            let mut polygon: Vec<Vec2> = obstacle.vertices().collect();
            polygon.dedup();
            if polygon.len() > 1 && polygon.first() == polygon.last() {
                polygon.pop();
            }
            for side in edges(&polygon).collect::<Vec<_>>().chunks(4) {
                index.add(side);
            }
            solids.push(IndexedPolygon::new(envelope(obstacle.vertices()).into(), polygon));
        }
        let (index, solids) = (index.build(), RTree::bulk_load(solids));
        let unindexed = LayerContent::of(Source::Obstacles(obstacles));
        Ok(LayerContent { index, solids, predictions, ..unindexed })
    }

    /// Makes everything outside the box `[x0, y0, x1, y1]` solid.
    pub fn bounds(bounds: [f64; 4]) -> Result<Self, Invalid> {
        Invalid::unless_coordinates("a bound", &bounds)?;
        let [x0, y0, x1, y1] = bounds;
        if x0 >= x1 || y0 >= y1 {
            let cause =
                format!("the bounds {bounds:?} must be x0, y0, x1, y1 with x0 < x1 and y0 < y1");
            return Err(Invalid::new(cause));
        }
        let mut index = IndexBuilder::default();
        for side in edges(&[[x0, y0], [x1, y0], [x1, y1], [x0, y1]].map(Vec2::from)) {
            index.add(&[side]);
        }
        let index = index.build();
        Ok(Self::holding(LayerContent { index, ..LayerContent::of(Source::Bounds(bounds)) }))
    }

    /// Indexes areas with speed limits. They are not solid.
    pub fn speed_zones(zones: Vec<SpeedZone>) -> Result<Self, Invalid> {
        let vertices = zones.iter().map(|zone| zone.polygon.len()).sum::<usize>() as f64;
        let most = Self::MAX_VERTICES as f64;
        Invalid::unless_within("the number of the speed zones' vertices", vertices, 0.0, most)?;
        let (zones, source) = (ZoneIndex::new(&zones)?, Source::SpeedZones(zones));
        Ok(Self::holding(LayerContent { zones, ..LayerContent::of(source) }))
    }

    /// Indexes any `source`. A grid takes over the index of an `earlier` one where they are the same.
    pub(crate) fn new(source: Source, earlier: Option<&Self>) -> Result<Self, Invalid> {
        match source {
            Source::Grid(grid) => Self::shared_grid(grid, earlier),
            Source::Obstacles(obstacles) => Self::obstacles(obstacles),
            Source::Bounds(bounds) => Self::bounds(bounds),
            Source::SpeedZones(zones) => Self::speed_zones(zones),
            Source::Areas(Areas { drivable_area, keep_out }) => {
                Self::areas(drivable_area, keep_out)
            }
        }
    }

    fn holding(content: LayerContent) -> Self {
        let placement = Pose::default();
        let (content, frame) = (Arc::new(content), placement.frame());
        let (trusted_until, role) = ([f64::INFINITY; 2], Role::Sensed);
        Self { content, placement, frame, age: 0.0, trusted_until, shown: None, role }
            .placed(placement)
    }

    /// The same layer with the frame of its source at `placement` in the world.
    pub(crate) fn placed(&self, placement: Pose) -> Self {
        let frame = match self.source() {
            Source::Grid(grid) => placement.frame().compose(&grid.frame()),
            _ => placement.frame(),
        };
        Self { placement, frame, ..self.clone() }
    }

    /// The same layer with its time 0 moved `seconds` later.
    pub(crate) fn after(&self, seconds: f64) -> Self {
        Self { age: self.age + seconds, ..self.clone() }
    }

    pub(super) fn with_movers(&self, keep: impl Fn(&Mover) -> bool) -> Self {
        if self.content.predictions.is_empty() {
            return self.clone();
        }
        let kept = self.numbered_movers().filter(|(_, mover)| keep(mover));
        Self { shown: Some(kept.map(|(number, _)| number).collect()), ..self.clone() }
    }

    pub(crate) fn trusted_for(&self, seconds: f64) -> Self {
        self.trusted_by_kind([seconds; 2])
    }

    /// Takes the s for walkers, and those for all else.
    pub(super) fn trusted_by_kind(&self, seconds: [f64; 2]) -> Self {
        Self { trusted_until: seconds.map(|seconds| self.age + seconds), ..self.clone() }
    }

    /// s from its time 0 for which its moving obstacles count.
    pub(crate) fn trust(&self) -> f64 {
        self.trusted_until[1] - self.age
    }

    /// Those of the `obstacles` of its source that count.
    pub(crate) fn shown<'a>(&self, obstacles: &'a [Obstacle]) -> Vec<&'a Obstacle> {
        let mut numbers = 0..;
        let mut is_shown = || {
            numbers.next().is_some_and(|number| {
                self.shown.as_ref().is_none_or(|shown| shown.contains(&number))
            })
        };
        obstacles.iter().filter(|obstacle| obstacle.is_still() || is_shown()).collect()
    }

    pub(crate) fn in_role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub(crate) fn role(&self) -> Role {
        self.role
    }

    pub(crate) fn source(&self) -> &Source {
        &self.content.source
    }

    pub(crate) fn as_grid(&self) -> Option<&Grid> {
        self.content.grid().map(|(grid, _)| grid)
    }

    pub(crate) fn placement(&self) -> Pose {
        self.placement
    }

    /// How far into its source's predictions this layer's time 0 is.
    pub(crate) fn age(&self) -> f64 {
        self.age
    }

    /// Every still outline, in the world.
    pub(crate) fn outlines(&self) -> impl Iterator<Item = Segment> + '_ {
        let place =
            |s: Segment| Segment { a: self.frame.to_world(s.a), b: self.frame.to_world(s.b) };
        let traced = self.content.grid().into_iter().flat_map(|(grid, tiles)| tiles.segments(grid));
        self.content.index.segments().iter().copied().chain(traced).map(place)
    }

    /// The corners of a rectangle round every still outline, in the world.
    pub(crate) fn extent(&self) -> Option<[Vec2; 4]> {
        let extent = match self.source() {
            Source::Grid(grid) => grid.extent(),
            _ => self.content.index.extent()?,
        };
        Some(extent.corners().map(|corner| self.frame.to_world(corner)))
    }

    pub(super) fn movers(&self) -> impl Iterator<Item = Mover<'_>> {
        self.numbered_movers().map(|(_, mover)| mover)
    }

    fn numbered_movers(&self) -> impl Iterator<Item = (usize, Mover<'_>)> {
        let &Self { frame, age, trusted_until, .. } = self;
        let count = self.shown.as_ref().map_or(self.content.predictions.len(), |shown| shown.len());
        (0..count).map(move |index| {
            let number = self.shown.as_ref().map_or(index, |shown| shown[index]);
            let prediction = &self.content.predictions[number];
            let trusted_until = trusted_until[usize::from(!prediction.is_walker())];
            (number, Mover { prediction, frame, age, trusted_until })
        })
    }

    pub(super) fn has_speed_zones(&self) -> bool {
        !self.content.zones.is_empty()
    }

    pub(super) fn speed_limit(&self, frame: &Frame, rect: &Rect, margin: f64) -> f64 {
        self.content.zones.speed_limit(&self.frame.relative(frame), rect, margin)
    }

    pub(super) fn placed_zones(&self) -> impl Iterator<Item = SpeedZone> + '_ {
        let zones = if let Source::SpeedZones(zones) = self.source() { &zones[..] } else { &[] };
        let place = |&vertex: &[f64; 2]| self.frame.to_world(vertex.into()).into();
        zones.iter().map(move |zone| {
            SpeedZone::new(zone.polygon.iter().map(place).collect(), zone.max_speed)
        })
    }

    pub(super) fn is_solid(&self, point: Vec2) -> bool {
        let p = self.frame.to_local(point);
        match self.source() {
            Source::Grid(grid) => grid.covers(p),
            Source::SpeedZones(_) => false,
            Source::Bounds([x0, y0, x1, y1]) => {
                !((x0..x1).contains(&&p.x) && (y0..y1).contains(&&p.y))
            }
            Source::Areas(areas) if areas.is_outside(p) => true,
            Source::Obstacles(_) | Source::Areas(_) => (self.content.solids)
                .locate_in_envelope_intersecting(AABB::from_point(p.into()))
                .any(|solid| encloses(&solid.data, p)),
        }
    }

    pub(super) fn scan(
        &self,
        frame: &Frame,
        rect: &Rect,
        reach: &mut f64,
        visit: &mut impl FnMut(Segment) -> f64,
    ) {
        let probe = Probe::new(self.frame.relative(frame), rect);
        match (self.source(), &self.content.tiles) {
            (Source::Grid(grid), Some(tiles)) => tiles.scan(grid, &probe, reach, visit),
            (Source::Bounds([x0, y0, x1, y1]), _)
                if probe.is_inside([Vec2::new(*x0, *y0), Vec2::new(*x1, *y1)], *reach) => {}
            _ => self.content.index.scan(&probe, reach, visit),
        }
    }
}
