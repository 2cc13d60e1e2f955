//! Polygons, and where the moving ones will be.

use crate::model::geometry::{Body, Frame, Pose, Vec2, wrap};
use crate::model::invalid::Invalid;
use crate::model::vehicle::Limits;

/// No obstacle's point may move faster than this many m/s. It bounds the work of a proof.
const MAX_SPEED: f64 = 1000.0;

/// m: the greatest radius of a person, or of a few who walk together.
const WALKER_RADIUS: f64 = 1.0;

/// m by which a moving obstacle is put aside once its prediction is no longer trusted.
const OUT_OF_THE_WAY: f64 = 1e7;

/// A solid polygon. It may be concave, cross itself and overlap others.
///
/// ```
/// # use ipf_planner::*;
/// let wall = Obstacle::still(vec![[0.0, 3.0], [40.0, 3.0]]);
/// let walker = Obstacle {
///     polygon: vec![[20.0, -6.0], [20.5, -6.0], [20.5, -5.5], [20.0, -5.5]],
///     motion: Motion::Velocity([0.0, 1.4]),
/// };
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Obstacle {
    /// The vertices (x, y) in either order. One vertex is a point and two are a thin wall.
    pub polygon: Vec<[f64; 2]>,
    /// How it moves from there.
    pub motion: Motion,
}

/// An obstacle's predicted motion.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Motion {
    /// It stays.
    #[default]
    Still,
    /// It moves at (vx, vy) m/s for ever. The polygon is as placed at time 0.
    Velocity([f64; 2]),
    /// It is carried along these poses, evenly between them and turning the short way. The polygon
    /// is as placed at the first. It stands there until that pose's time, and stays at the last.
    Path(Vec<TimedPose>),
}

/// A pose on a predicted path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimedPose {
    /// s from time 0
    pub time: f64,
    /// Of any point fixed to the obstacle.
    pub pose: Pose,
}

impl Obstacle {
    /// An obstacle that does not move.
    pub fn still(polygon: Vec<[f64; 2]>) -> Self {
        Self { polygon, motion: Motion::Still }
    }

    pub(super) fn vertices(&self) -> impl Iterator<Item = Vec2> + '_ {
        self.polygon.iter().map(|&vertex| vertex.into())
    }

    pub(super) fn size(&self) -> usize {
        self.polygon.len() + if let Motion::Path(path) = &self.motion { path.len() } else { 0 }
    }

    pub(crate) fn is_still(&self) -> bool {
        Prediction::of(self).is_none()
    }

    /// Its vertices at `time`, and the velocity of their middle.
    pub(crate) fn at(&self, time: f64) -> (Vec<Vec2>, Vec2) {
        const INSTANT: f64 = 1e-3;
        let Some(prediction) = Prediction::of(self) else {
            return (self.vertices().collect(), Vec2::zeros());
        };
        let [now, soon] = [time, time + INSTANT].map(|time| prediction.frame_at(time));
        let middle = prediction.outline.iter().sum::<Vec2>() / prediction.outline.len() as f64;
        let velocity = (soon.to_world(middle) - now.to_world(middle)) / INSTANT;
        (prediction.outline.iter().map(|&vertex| now.to_world(vertex)).collect(), velocity)
    }

    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        if self.polygon.is_empty() {
            return Err(Invalid::new("its polygon has no vertices"));
        }
        Invalid::unless_coordinates("a vertex", self.polygon.as_flattened())?;
        match &self.motion {
            Motion::Still => {}
            Motion::Velocity(velocity) => Invalid::unless_coordinates("its velocity", velocity)?,
            Motion::Path(path) => {
                for TimedPose { time, pose } in path {
                    Invalid::unless_coordinates(
                        "a predicted pose",
                        &[*time, pose.x, pose.y, pose.yaw],
                    )?;
                }
                if !path.is_sorted_by(|a, b| a.time < b.time) {
                    return Err(Invalid::new("the times of its predicted path must rise"));
                }
            }
        }
        let speed = Prediction::of(self)
            .map_or(0.0, |prediction| prediction.speeds.into_iter().fold(0.0, f64::max));
        Invalid::unless_within("its top speed", speed, 0.0, MAX_SPEED)
    }
}

/// A moving obstacle in its layer's frame and time.
#[derive(Debug)]
pub(super) struct Prediction {
    /// Relative to the moving pose.
    outline: Vec<Vec2>,
    radius: f64,
    /// Never empty.
    path: Vec<TimedPose>,
    /// Of the path's first and last pose.
    ends: [Frame; 2],
    drift: Vec2,
    /// The speed of its fastest point before each pose of the path, and after the last.
    speeds: Vec<f64>,
}

impl Prediction {
    /// None for an obstacle that stands still.
    pub fn of(obstacle: &Obstacle) -> Option<Self> {
        let (path, drift) = match &obstacle.motion {
            Motion::Velocity(velocity) if *velocity != [0.0; 2] => {
                let centre = obstacle.vertices().sum::<Vec2>() / obstacle.polygon.len() as f64;
                (vec![TimedPose { time: 0.0, pose: Pose::at(centre, 0.0) }], Vec2::from(*velocity))
            }
            Motion::Path(path) if path.iter().any(|p| p.pose != path[0].pose) => {
                (path.clone(), Vec2::zeros())
            }
            _ => return None,
        };
        let first = path[0].pose.frame();
        let outline: Vec<Vec2> = obstacle.vertices().map(|vertex| first.to_local(vertex)).collect();
        let radius = outline.iter().map(Vec2::norm).fold(0.0, f64::max);
        let between = path.windows(2).map(|pair| {
            let (a, b) = (&pair[0], &pair[1]);
            (a.pose.distance(&b.pose) + radius * wrap(b.pose.yaw - a.pose.yaw).abs())
                / (b.time - a.time)
        });
        let speeds = [drift.norm()].into_iter().chain(between).chain([drift.norm()]).collect();
        let ends = [first, path[path.len() - 1].pose.frame()];
        Some(Self { outline, radius, path, ends, drift, speeds })
    }

    pub fn is_walker(&self) -> bool {
        self.radius <= WALKER_RADIUS
    }

    fn frame_at(&self, time: f64) -> Frame {
        let next = self.path.partition_point(|p| p.time <= time);
        let frame = match &self.path[next.saturating_sub(1)..] {
            [a, b, ..] if next > 0 => {
                a.pose.towards(&b.pose, (time - a.time) / (b.time - a.time)).frame()
            }
            _ => self.ends[usize::from(next > 0)],
        };
        frame.shifted(self.drift * time)
    }
}

/// A moving obstacle in the world's frame and time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mover<'a> {
    pub(super) prediction: &'a Prediction,
    pub(super) frame: Frame,
    pub(super) age: f64,
    pub(super) trusted_until: f64,
}

impl Mover<'_> {
    /// For how long after `time` it surely cannot close a `gap`, when the gap also shrinks at
    /// `closing` m/s for other reasons.
    pub fn time_to_close(&self, time: f64, mut gap: f64, closing: f64) -> f64 {
        let (Prediction { path, speeds, .. }, from) = (self.prediction, self.age + time);
        let (mut next, mut waited) = (path.partition_point(|p| p.time <= from), 0.0);
        loop {
            let (rate, stretch) =
                (speeds[next] + closing, path.get(next).map(|p| p.time - from - waited));
            match stretch {
                Some(stretch) if rate * stretch < gap => {
                    (gap, waited, next) = (gap - rate * stretch, waited + stretch, next + 1)
                }
                _ => return waited + gap / rate,
            }
        }
    }

    /// No point of it is farther from the origin of [`Self::frame_at`].
    pub fn radius(&self) -> f64 {
        self.prediction.radius
    }

    /// Whether it has a person's size.
    pub fn is_walker(&self) -> bool {
        self.prediction.is_walker()
    }

    /// The clearance to keep from it at `time`, which grows with the age of the prediction.
    pub fn clearance(&self, time: f64, limits: &Limits) -> f64 {
        limits.min_clearance + limits.clearance_growth * (self.age + time).max(0.0)
    }

    pub fn frame_at(&self, time: f64) -> Frame {
        let frame = self.frame.compose(&self.prediction.frame_at(self.age + time));
        if self.age + time > self.trusted_until {
            return frame.shifted(Vec2::repeat(OUT_OF_THE_WAY));
        }
        frame
    }

    /// Its velocity at time 0.
    pub fn velocity(&self) -> Vec2 {
        const INSTANT: f64 = 1e-2;
        (self.frame_at(INSTANT).origin - self.frame_at(0.0).origin) / INSTANT
    }

    /// Its vertices relative to [`Self::frame_at`].
    pub fn outline(&self) -> &[Vec2] {
        &self.prediction.outline
    }

    /// Its vertices at `time`.
    pub fn polygon_at(&self, time: f64) -> Vec<Vec2> {
        let frame = self.frame_at(time);
        self.outline().iter().map(|&vertex| frame.to_world(vertex)).collect()
    }

    /// The distance from `body` at `frame` at `time`; zero if they overlap.
    pub fn gap<'b>(&self, time: f64, frame: &Frame, body: impl Into<Body<'b>>) -> f64 {
        self.gap_seen_at(&frame.relative(&self.frame_at(time)), body)
    }

    /// The distance from `body` when the obstacle is at `seen` in the body's frame.
    pub fn gap_seen_at<'b>(&self, seen: &Frame, body: impl Into<Body<'b>>) -> f64 {
        body.into().polygon_distance(self.outline(), seen)
    }
}
