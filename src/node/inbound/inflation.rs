//! Unknown cells that a costmap's inflation has written over.
//!
//! Nav2 writes 99 into every cell within the robot's inscribed radius of an obstacle, unknown ones
//! too. Farther out, free cells get a lower cost and unknown ones stay as they are. So each cell of
//! 99 is taken to be like the nearest cell outside that band.

use std::borrow::Cow;
use std::collections::VecDeque;

use crate::node::config::InputSettings;
use crate::node::messages::OccupancyGrid;

const INSCRIBED: u8 = 99;
const UNKNOWN: u8 = 255;

/// A checked `map` with such cells unknown again, if that makes a difference.
pub(super) fn with_unknown_restored<'a>(
    map: &'a OccupancyGrid,
    settings: &InputSettings,
) -> Cow<'a, OccupancyGrid> {
    let cells = &map.data;
    let matters = settings.blocks(UNKNOWN) && !settings.blocks(INSCRIBED);
    if !(matters && cells.contains(&INSCRIBED) && cells.contains(&UNKNOWN)) {
        return Cow::Borrowed(map);
    }
    let width = map.info.width as usize;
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
            .filter(|&next| next < cells.len())
    };
    // Breadth first from the band's edges. Unknown goes first, so that it wins a tie.
    let mut queue = VecDeque::new();
    for index in (0..cells.len()).filter(|&index| cells[index] == INSCRIBED) {
        if neighbours(index).any(|next| cells[next] == UNKNOWN) {
            queue.push_front((index, UNKNOWN));
        } else if neighbours(index).any(|next| cells[next] < INSCRIBED) {
            queue.push_back((index, INSCRIBED - 1));
        }
    }
    let mut restored = map.clone();
    while let Some((index, value)) = queue.pop_front() {
        if restored.data[index] == INSCRIBED {
            restored.data[index] = value;
            queue.extend(
                neighbours(index)
                    .filter(|&next| restored.data[next] == INSCRIBED)
                    .map(|next| (next, value)),
            );
        }
    }
    Cow::Owned(restored)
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
        let settings = InputSettings::default();
        let blocked: String = (with_unknown_restored(&map, &settings).data.iter())
            .map(|&cell| if settings.blocks(cell) { 'x' } else { '.' })
            .collect();
        assert_eq!(blocked, "....xxxxx".repeat(3));
    }
}
