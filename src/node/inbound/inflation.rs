//! Unknown cells that a costmap's inflation has written over.
//!
//! Nav2 writes 99 into every cell within the robot's inscribed radius of an obstacle, unknown ones
//! too. Farther out, free cells get a lower cost and unknown ones stay as they are. So each cell of
//! 99 is taken to be like the nearest cell outside that band.

use std::collections::VecDeque;

use super::map::Region;
use crate::model::vehicle::Vehicle;
use crate::node::config::InputSettings;
use crate::node::messages::OccupancyGrid;

const INSCRIBED: u8 = 99;
const UNKNOWN: u8 = 255;

/// How many steps from cell to cell the band can be deep. Cells that lie deeper are in a passage too
/// narrow for the vehicle, so it does not matter what they are taken for.
pub(super) fn depth(map: &OccupancyGrid, vehicle: &Vehicle) -> usize {
    (1.5 * vehicle.width / f64::from(map.info.resolution)).ceil().min(1e6) as usize
}

/// The cells of a `region` of a checked `map`, row by row, with such cells unknown again. None if
/// that makes no difference.
pub(super) fn with_unknown_restored(
    map: &OccupancyGrid,
    region: &Region,
    depth: usize,
    settings: &InputSettings,
) -> Option<Vec<u8>> {
    let has = |value: u8| region.of(map).any(|row| row.contains(&value));
    let matters = settings.blocks(UNKNOWN) && !settings.blocks(INSCRIBED);
    if !(matters && has(INSCRIBED) && has(UNKNOWN)) {
        return None;
    }
    let mut cells = region.of(map).collect::<Vec<_>>().concat();
    let (width, count) = (region.columns.len(), cells.len());
    let neighbours = |index: usize| {
        let (left, right) = (index.checked_sub(1), Some(index + 1));
        let beside = [
            left.filter(|_| !index.is_multiple_of(width)),
            right.filter(|next| !next.is_multiple_of(width)),
        ];
        beside
            .into_iter()
            .chain([index.checked_sub(width), Some(index + width)])
            .flatten()
            .filter(|&next| next < count)
    };
    // Breadth first from the band's edges. Unknown goes first, so that it wins a tie.
    let mut queue = VecDeque::new();
    for index in (0..count).filter(|&index| cells[index] == INSCRIBED) {
        if neighbours(index).any(|next| cells[next] == UNKNOWN) {
            queue.push_front((index, UNKNOWN, 1));
        } else if neighbours(index).any(|next| cells[next] < INSCRIBED) {
            queue.push_back((index, INSCRIBED - 1, 1));
        }
    }
    while let Some((index, value, steps)) = queue.pop_front() {
        if cells[index] == INSCRIBED && steps <= depth {
            cells[index] = value;
            let band = neighbours(index).filter(|&next| cells[next] == INSCRIBED);
            queue.extend(band.map(|next| (next, value, steps + 1)));
        }
    }
    Some(cells)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::node::testing::occupancy;

    #[test]
    fn a_gap_in_a_wall_is_closed_where_nothing_behind_it_is_known() {
        let rows = [".+++#+++?", ".+++++++?", ".+++#+++?"];
        let value = |mark| [0, 99, 100, 255][".+#?".find(mark).unwrap()];
        let map = occupancy(9, 0.1, rows.concat().chars().map(value).collect());
        let settings = InputSettings { occupied_threshold: 100, ..Default::default() };
        let region = Region { columns: 0..9, rows: 0..3 };
        let blocked: String = (with_unknown_restored(&map, &region, 9, &settings).unwrap().iter())
            .map(|&cell| if settings.blocks(cell) { 'x' } else { '.' })
            .collect();
        assert_eq!(blocked, "....xxxxx".repeat(3));
    }
}
