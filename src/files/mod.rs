//! The `files` layer.
