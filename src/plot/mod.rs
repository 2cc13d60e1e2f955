//! The `plot` layer.
