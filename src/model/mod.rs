//! What the rest is about: the car, the world, requests, trajectories and refusals.

pub(crate) mod geometry;
pub(crate) mod invalid;
pub(crate) mod itinerary;
pub(crate) mod refusal;
pub(crate) mod request;
pub(crate) mod route;
pub(crate) mod spline;
pub(crate) mod sweep;
pub(crate) mod trajectory;
pub(crate) mod vehicle;
pub(crate) mod world;
