//! A map that a program holds in memory.

use serde::Deserialize;

use super::headings;
use crate::model::geometry::Pose;
use crate::model::world::Grid;
use crate::node::config::InputSettings;
use crate::node::files::decode;
use crate::node::files::yaml::Value;

/// Rows of cells from the origin on, as in an `OccupancyGrid`.
#[derive(Clone, Copy)]
pub struct Cells<'a> {
    /// Each is an occupancy from 0 to 100, or 255 if it is unknown.
    pub values: &'a [u8],
    /// The cells in a row.
    pub width: usize,
    /// The values are only 0 for free, and anything else for solid.
    pub is_mask: bool,
}

/// Cells, and where they lie.
pub struct MapArray<'a> {
    /// What is solid.
    pub cells: Cells<'a>,
    /// The keys `resolution` and `origin`, as in a map's YAML file.
    pub place: Value,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Placement {
    resolution: f64,
    origin: [f64; 3],
}

impl MapArray<'_> {
    /// The cells that are solid, judged as the node judges a map message.
    pub(super) fn grid(&self, settings: &InputSettings) -> Result<Grid, String> {
        let Placement { resolution, origin: [x, y, yaw] } = decode(&self.place)?;
        headings::check_radians("the origin's", yaw)?;
        let Cells { values, width, is_mask } = self.cells;
        let (height, origin) = (values.len().checked_div(width).unwrap_or(0), Pose::new(x, y, yaw));
        let mut grid = Grid::new(width, height, resolution, origin, settings.blocked_outside())
            .map_err(|invalid| invalid.to_string())?;
        for (y, row) in values.chunks_exact(width).enumerate() {
            for (word, cells) in row.chunks(Grid::WORD).enumerate() {
                // Most of a map is free, as a new grid is, and seeing that is quicker than packing.
                if cells.iter().fold(0, |any, cell| any | cell) == 0 {
                    continue;
                }
                let from = [word * Grid::WORD, y];
                if is_mask {
                    grid.set_words(from, cells, |cell| cell != 0);
                } else {
                    grid.set_words(from, cells, |cell| settings.blocks(cell));
                    grid.mark_unknown_words(from, cells, |cell| cell == u8::MAX);
                }
            }
        }
        Ok(grid)
    }
}
