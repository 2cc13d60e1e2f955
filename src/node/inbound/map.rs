//! Occupancy grids and their patches.

use std::ops::Range;

use nalgebra::Vector3;

use super::inflation;
use super::space::{Rigid, from_above, maybe_oriented};
use crate::model::geometry::Pose;
use crate::model::invalid::Invalid;
use crate::model::vehicle::Vehicle;
use crate::model::world::Grid;
use crate::node::config::InputSettings;
use crate::node::messages::{OccupancyGrid, OccupancyGridUpdate};

/// The value from which map_server's default calls a cell occupied.
const LIKELY_OCCUPIED: u8 = 65;

/// A rectangle of a map's cells.
#[derive(Clone, Debug, Default)]
pub(super) struct Region {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

impl Region {
    fn whole(map: &OccupancyGrid) -> Self {
        Self { columns: 0..map.info.width as usize, rows: 0..map.info.height as usize }
    }

    fn is_empty(&self) -> bool {
        self.columns.is_empty() || self.rows.is_empty()
    }

    /// The least region that holds both.
    pub fn with(self, other: Self) -> Self {
        let both = |a: Range<usize>, b: Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        match (self.is_empty(), other.is_empty()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self {
                columns: both(self.columns, other.columns),
                rows: both(self.rows, other.rows),
            },
        }
    }

    /// With `margin` more cells all round, as far as `map` goes, and on to whole words of a grid.
    pub fn grown(&self, margin: usize, map: &OccupancyGrid) -> Self {
        let grown = |range: &Range<usize>, unit: usize, size: u32| {
            let end = (range.end + margin).next_multiple_of(unit);
            range.start.saturating_sub(margin) / unit * unit..end.min(size as usize)
        };
        Self {
            columns: grown(&self.columns, Grid::WORD, map.info.width),
            rows: grown(&self.rows, 1, map.info.height),
        }
    }

    /// Its rows in `map`.
    pub fn of<'a>(&self, map: &'a OccupancyGrid) -> impl Iterator<Item = &'a [u8]> {
        let row = |y: usize| &map.data[y * map.info.width as usize..][self.columns.clone()];
        self.rows.clone().map(row)
    }
}

/// Checks that `map` is whole. Its cells are not looked at.
pub(super) fn check(map: &OccupancyGrid) -> Result<(), Invalid> {
    check_size(map.info.width, map.info.height, map.data.len())?;
    Invalid::unless_within("the resolution", map.info.resolution.into(), 1e-4, 1e3)?;
    if map.data.is_empty() {
        return Err(Invalid::new("the map has no cells"));
    }
    maybe_oriented(&map.info.origin).map(drop)
}

fn check_size(width: u32, height: u32, cells: usize) -> Result<(), Invalid> {
    if u64::from(width) * u64::from(height) == cells as u64 {
        return Ok(());
    }
    Err(Invalid::new(format!("the data has {cells} cells, but the size is {width} x {height}")))
}

/// Writes `update` into `map` and says where, or leaves the map as it is.
pub(super) fn patch(
    map: &mut OccupancyGrid,
    update: &OccupancyGridUpdate,
) -> Result<Region, Invalid> {
    let &OccupancyGridUpdate { x, y, width, height, .. } = update;
    check_size(width, height, update.data.len())?;
    let frame = update.header.frame_id.trim_start_matches('/');
    if !frame.is_empty() && frame != map.header.frame_id.trim_start_matches('/') {
        return Err(Invalid::new(format!(
            "the patch is in frame `{frame:.80}`, and the map is not"
        )));
    }
    let fits = |from: i32, size: u32, room: u32| {
        from >= 0 && i64::from(from) + i64::from(size) <= room.into()
    };
    if !(fits(x, width, map.info.width) && fits(y, height, map.info.height)) {
        return Err(Invalid::new(format!(
            "the {width} x {height} patch at ({x}, {y}) leaves the map"
        )));
    }
    let rows = map.data.chunks_mut(map.info.width as usize).skip(y as usize);
    for (row, cells) in rows.zip(update.data.chunks(width.max(1) as usize)) {
        row[x as usize..][..cells.len()].copy_from_slice(cells);
    }
    let span = |from: i32, size: u32| from as usize..from as usize + size as usize;
    Ok(Region { columns: span(x, width), rows: span(y, height) })
}

/// The blocked cells of a checked `map`, whose frame is at `placement`.
pub(super) fn grid(
    map: &OccupancyGrid,
    placement: &Rigid,
    settings: &InputSettings,
    vehicle: &Vehicle,
) -> Result<Grid, Invalid> {
    let origin = origin(map, placement, settings)?;
    let (width, height) = (map.info.width as usize, map.info.height as usize);
    let mut grid = Grid::new(
        width,
        height,
        as_written(map.info.resolution),
        origin,
        settings.blocked_outside(),
    )?;
    update(&mut grid, map, &Region::whole(map), settings, vehicle);
    Ok(grid)
}

/// Brings `grid` up to date with the `map` that it was made from, which has `changed` since.
pub(super) fn update(
    grid: &mut Grid,
    map: &OccupancyGrid,
    changed: &Region,
    settings: &InputSettings,
    vehicle: &Vehicle,
) {
    let depth = inflation::depth(map, vehicle);
    let affected = changed.grown(depth, map);
    let around = affected.grown(depth, map);
    let restored = inflation::with_unknown_restored(map, &around, depth, settings);
    for (y, row) in affected.rows.clone().zip(affected.of(map)) {
        let offset = (y - around.rows.start) * around.columns.len()
            + (affected.columns.start - around.columns.start);
        let row = restored.as_ref().map_or(row, |cells| &cells[offset..][..row.len()]);
        grid.set_words([affected.columns.start, y], row, |cell| settings.blocks(cell));
        grid.mark_unknown_words([affected.columns.start, y], row, |cell| cell > 127);
    }
}

/// Where the corner of a checked map's first cell is.
pub(super) fn origin(
    map: &OccupancyGrid,
    placement: &Rigid,
    settings: &InputSettings,
) -> Result<Pose, Invalid> {
    let origin = placement * maybe_oriented(&map.info.origin)?;
    if (origin.rotation * Vector3::z()).z < 0.99 {
        return Err(Invalid::new(format!(
            "the map does not lie level in frame `{}`",
            settings.frame
        )));
    }
    Ok(from_above(&origin))
}

/// The shortest decimal that gives `value`: 0.05, not 0.0500000007.
pub(super) fn as_written(value: f32) -> f64 {
    value.to_string().parse().unwrap_or(value.into())
}

/// Warns of a map whose walls all lie below the threshold, as Cartographer's do.
pub(super) fn unseen_walls(map: &OccupancyGrid, settings: &InputSettings) -> Option<String> {
    let highest = map.data.iter().map(|&cell| cell as i8).max()?.max(0) as u8;
    (LIKELY_OCCUPIED..settings.occupied_threshold).contains(&highest).then(|| {
        format!("the map's highest value is {highest}, so inputs.occupied_threshold finds no walls")
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::node::config::Space;
    use crate::node::testing::occupancy;

    fn blocked(map: &OccupancyGrid, settings: &InputSettings) -> Vec<bool> {
        let grid = grid(map, &Rigid::identity(), settings, &Vehicle::default()).unwrap();
        (0..=map.data.len()).map(|x| grid.is_blocked(x, 0)).collect()
    }

    fn for_costmaps() -> InputSettings {
        InputSettings { occupied_threshold: 100, ..Default::default() }
    }

    #[test]
    fn inflation_is_free_and_the_policies_decide_the_rest() {
        let map = occupancy(4, 0.05, vec![0, 99, 100, 255]);
        assert_eq!(blocked(&map, &for_costmaps()), [false, false, true, true, true]);
        let lenient =
            InputSettings { unknown: Space::Free, off_map: Space::Free, ..Default::default() };
        assert_eq!(blocked(&map, &lenient), [false, true, true, false, false]);
    }

    #[test]
    fn walls_below_the_threshold_are_pointed_out() {
        let warning = |cells| unseen_walls(&occupancy(3, 1.0, cells), &for_costmaps());
        assert!(warning(vec![0, 90, 255]).is_some());
        assert!(warning(vec![0, 90, 100]).is_none());
        assert!(warning(vec![0, 0, 255]).is_none());
    }

    #[test]
    fn a_patch_lands_whole_or_not_at_all() {
        let mut map = occupancy(3, 1.0, vec![0; 9]);
        let at = |x, y| OccupancyGridUpdate {
            x,
            y,
            width: 2,
            height: 2,
            data: vec![1, 2, 3, 4],
            ..Default::default()
        };
        for (x, y) in [(2, 0), (0, 2), (-1, 0), (0, i32::MAX)] {
            assert!(patch(&mut map, &at(x, y)).is_err());
        }
        patch(&mut map, &at(1, 1)).unwrap();
        assert_eq!(map.data, [0, 0, 0, 0, 1, 2, 0, 3, 4]);
    }

    #[test]
    fn an_upside_down_frame_is_refused() {
        let flipped = Rigid::rotation(Vector3::x() * std::f64::consts::PI);
        let (map, settings) = (occupancy(1, 1.0, vec![0]), InputSettings::default());
        assert!(grid(&map, &flipped, &settings, &Vehicle::default()).is_err());
    }

    #[test]
    fn a_patched_grid_is_the_grid_of_the_patched_map() {
        let mut rng = fastrand::Rng::with_seed(3);
        let (settings, vehicle) = (for_costmaps(), Vehicle::default());
        let read = |map: &_| grid(map, &Rigid::identity(), &settings, &vehicle).unwrap();
        let mut map = occupancy(300, 0.3, vec![99; 300 * 60]);
        let mut kept = read(&map);
        for _ in 0..60 {
            let (width, height) = (rng.u32(..40), rng.u32(..20));
            let (x, y) = (rng.u32(..=300 - width) as i32, rng.u32(..=60 - height) as i32);
            let data = vec![[0, 99, 99, 100, 255][rng.usize(..5)]; (width * height) as usize];
            let message = OccupancyGridUpdate { x, y, width, height, data, ..Default::default() };
            let changed = patch(&mut map, &message).unwrap();
            update(&mut kept, &map, &changed, &settings, &vehicle);
            let cells = |grid: &Grid| {
                let cell = |i: usize| {
                    (grid.is_blocked(i % 300, i / 300), grid.is_unknown(i % 300, i / 300))
                };
                (0..300 * 60).map(cell).collect::<Vec<_>>()
            };
            assert!(cells(&kept) == cells(&read(&map)) && kept == read(&map));
        }
    }
}
