//! The `ros` layer.
