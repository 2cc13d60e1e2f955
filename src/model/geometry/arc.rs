//! A drive with the wheels held.

use super::Pose;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Arc {
    /// m, negative in reverse
    pub distance: f64,
    pub curvature: f64,
}

impl Arc {
    /// The arc that leads back.
    pub fn undone(self) -> Self {
        Self { distance: -self.distance, ..self }
    }

    pub fn end(&self, from: &Pose) -> Pose {
        from.driven(self.distance, self.curvature)
    }
}
