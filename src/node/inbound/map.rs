//! Occupancy grids and their patches.

use nalgebra::Vector3;

use super::space::{Rigid, from_above, maybe_oriented};
use crate::model::geometry::Pose;
use crate::model::invalid::Invalid;
use crate::model::world::Grid;
use crate::node::config::InputSettings;
use crate::node::messages::{OccupancyGrid, OccupancyGridUpdate};

/// The value from which map_server's default calls a cell occupied.
const LIKELY_OCCUPIED: u8 = 65;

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

/// Writes `update` into `map`, or leaves the map as it is.
pub(super) fn patch(map: &mut OccupancyGrid, update: &OccupancyGridUpdate) -> Result<(), Invalid> {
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
    Ok(())
}

/// The blocked cells of a checked `map`, whose frame is at `placement`.
pub(super) fn grid(
    map: &OccupancyGrid,
    placement: &Rigid,
    settings: &InputSettings,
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
    for (y, row) in map.data.chunks(width).enumerate() {
        grid.set_row(y, row, |cell| settings.blocks(cell));
        grid.mark_unknown(y, row, |cell| cell > 127);
    }
    Ok(grid)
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
        let grid = grid(map, &Rigid::identity(), settings).unwrap();
        (0..=map.data.len()).map(|x| grid.is_blocked(x, 0)).collect()
    }

    #[test]
    fn inflation_is_free_and_the_policies_decide_the_rest() {
        let map = occupancy(4, 0.05, vec![0, 99, 100, 255]);
        assert_eq!(blocked(&map, &InputSettings::default()), [false, false, true, true, true]);
        let (unknown, off_map) = (Space::Free, Space::Free);
        let lenient =
            InputSettings { occupied_threshold: 65, unknown, off_map, ..Default::default() };
        assert_eq!(blocked(&map, &lenient), [false, true, true, false, false]);
    }

    #[test]
    fn walls_below_the_threshold_are_pointed_out() {
        let warning = |cells| unseen_walls(&occupancy(3, 1.0, cells), &InputSettings::default());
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
        assert!(grid(&occupancy(1, 1.0, vec![0]), &flipped, &InputSettings::default()).is_err());
    }
}
