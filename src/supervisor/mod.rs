//! The `supervisor` layer.
