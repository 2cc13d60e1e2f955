//! Perception
