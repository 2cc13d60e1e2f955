//! The `bag` layer.
