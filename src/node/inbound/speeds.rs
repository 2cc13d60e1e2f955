//! Nav2's two ways to limit the speed. In both, zero means no limit.

use crate::model::invalid::Invalid;
use crate::model::world::SpeedZone;
use crate::node::messages::{self as msg, CostmapFilterInfo};

/// A limit that holds until the next.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(in crate::node) struct Nav2SpeedLimit {
    is_percentage: bool,
    value: f64,
}

impl Nav2SpeedLimit {
    pub(super) fn of(message: &msg::SpeedLimit) -> Result<Self, Invalid> {
        Invalid::unless_within("the speed limit", message.speed_limit, 0.0, f64::INFINITY)?;
        Ok(Self { is_percentage: message.percentage, value: message.speed_limit })
    }

    /// m/s for a vehicle whose own limit is `full_speed`; infinite for none.
    pub fn speed(self, full_speed: f64) -> f64 {
        let speed = if self.is_percentage { self.value / 100.0 * full_speed } else { self.value };
        if self.value > 0.0 { speed.max(SpeedZone::LEAST_SPEED) } else { f64::INFINITY }
    }
}

/// What the cells of a speed mask mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct MaskScale {
    is_percentage: bool,
    base: f64,
    multiplier: f64,
}

impl MaskScale {
    /// A cell is a percentage of the top speed.
    pub const PERCENT: Self = Self { is_percentage: true, base: 0.0, multiplier: 1.0 };

    pub fn of(info: &CostmapFilterInfo) -> Result<Self, Invalid> {
        let (base, multiplier) = (info.base.into(), info.multiplier.into());
        Invalid::unless_coordinates("the base or the multiplier", &[base, multiplier])?;
        match info.kind {
            CostmapFilterInfo::SPEED_PERCENT => Ok(Self { is_percentage: true, base, multiplier }),
            CostmapFilterInfo::SPEED_ABSOLUTE => {
                Ok(Self { is_percentage: false, base, multiplier })
            }
            other => Err(Invalid::new(format!("a filter of type {other} is no speed filter"))),
        }
    }

    /// m/s in a `cell` that is not 0; infinite for no limit.
    pub fn speed(self, cell: f64, full_speed: f64) -> f64 {
        Nav2SpeedLimit {
            is_percentage: self.is_percentage,
            value: cell * self.multiplier + self.base,
        }
        .speed(full_speed)
    }
}
