//! Ground that is free but forbidden.

use serde::{Deserialize, Serialize};

use super::Obstacle;
use crate::model::geometry::{Vec2, encloses};
use crate::model::invalid::Invalid;

/// One polygon that the whole body stays inside, and others that it stays out of.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Areas {
    /// Empty for everywhere.
    pub drivable_area: Vec<[f64; 2]>,
    pub keep_out: Vec<Vec<[f64; 2]>>,
}

impl Areas {
    /// The keep-out polygons, and each edge of the drivable area as a thin wall.
    pub(super) fn as_obstacles(&self) -> Result<Vec<Obstacle>, Invalid> {
        let border = Some(&self.drivable_area).filter(|border| !border.is_empty());
        let numbered = self.keep_out.iter().enumerate();
        let named = numbered.map(|(number, polygon)| (format!("keep_out[{number}]"), polygon));
        for (name, polygon) in
            border.map(|border| ("drivable_area".into(), border)).into_iter().chain(named)
        {
            if polygon.len() < 3 {
                return Err(Invalid::new(format!("{name} needs three vertices or more")));
            }
            Invalid::unless_coordinates(&format!("a vertex of {name}"), polygon.as_flattened())?;
        }
        let next = self.drivable_area.iter().cycle().skip(1);
        let walls = self.drivable_area.iter().zip(next).map(|(&a, &b)| vec![a, b]);
        Ok(self.keep_out.iter().cloned().chain(walls).map(Obstacle::still).collect())
    }

    /// Whether there is a drivable area, and `point` is not in it.
    pub(super) fn is_outside(&self, point: Vec2) -> bool {
        let border: Vec<Vec2> = self.drivable_area.iter().map(|&vertex| vertex.into()).collect();
        !border.is_empty() && !encloses(&border, point)
    }
}
