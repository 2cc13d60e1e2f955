//! The `replay` layer.
