//! Arcs end to end, fitted to the poses that they are to reach, as curves.

use nalgebra::{Matrix3, Vector3};

use crate::model::geometry::{Arc, Pose, Vec2, direction, left_of, wrap};
use crate::model::spline::Span;
use crate::model::trajectory::Curve;
use crate::model::vehicle::Gear;

/// rad that one span turns at most. A cubic's curvature then ripples by well under [`RIPPLE`].
const SPAN_TURN: f64 = 0.1;

/// The share of the curvature limit that is left for that ripple.
const RIPPLE: f64 = 3e-6;

/// The speed is set span by span, so an arc has at least this many, each at most so many turning
/// radii long.
const LEAST_SPANS: f64 = 4.0;
const LONGEST_SPAN: f64 = 0.3;

/// A straight that would need more gets longer spans. So does an arc, which then fails the proof.
const MOST_SPANS: f64 = 1e3;

/// Newton steps that take out the rounding in a path's poses, and their damping.
const NEWTON_STEPS: usize = 4;
const DAMPING: f64 = 1e-4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub arc: Arc,
    /// Whether its curvature must stay as it is.
    pub is_rigid: bool,
    /// Where it should end.
    pub target: Pose,
}

/// Arcs from an exact pose on. The car stops and steers between them.
pub(super) struct Chain {
    pub start: Pose,
    pub links: Vec<Link>,
    pub max_curvature: f64,
}

impl Chain {
    /// The curves, and the pose at their end.
    pub fn curves(&self) -> (Vec<(Gear, Curve)>, Pose) {
        let (mut links, mut pose, mut curves) = (self.links.clone(), self.start, Vec::new());
        // Errors must not add up, so each arc that can bend takes out those before it.
        let bendable = links.iter().filter(|link| !link.is_rigid).count();
        let mut rest = &mut links[..];
        for window in 1..=bendable.max(1) {
            let end = rest.iter().position(|link| !link.is_rigid).filter(|_| window < bendable);
            let links;
            (links, rest) = rest.split_at_mut(end.map_or(rest.len(), |end| end + 1));
            self.aim(&pose, links);
            for Link { arc, .. } in links.iter() {
                curves.push((Gear::of(arc.distance), curve(&pose, arc, self.max_curvature)));
                pose = arc.end(&pose);
            }
        }
        (curves, pose)
    }

    /// Changes lengths and curvatures as little as it takes for the last link to reach its target.
    fn aim(&self, from: &Pose, links: &mut [Link]) {
        let (radius, most) = (1.0 / self.max_curvature, self.max_curvature * (1.0 - RIPPLE));
        let Some(target) = links.last().map(|link| link.target) else { return };
        links
            .iter_mut()
            .for_each(|link| link.arc.curvature = link.arc.curvature.clamp(-most, most));
        for _ in 0..NEWTON_STEPS {
            // How the end moves for a metre more of each arc, and for a turn of 1 / radius more.
            let mut pose = *from;
            let turning_about =
                |point: Vec2| left_of(target.position() - point).push(radius) * self.max_curvature;
            let mut effects = |link: &Link| -> [Vector3<f64>; 2] {
                let middle = pose.driven(link.arc.distance / 2.0, link.arc.curvature);
                pose = link.arc.end(&pose);
                let turning = turning_about(pose.position()) * (link.arc.curvature * radius);
                let bending = turning_about(middle.position()) * f64::from(!link.is_rigid);
                [direction(pose.yaw).push(0.0) + turning, bending]
            };
            let effects: Vec<_> = links.iter().map(&mut effects).collect();
            let miss =
                (target.position() - pose.position()).push(wrap(target.yaw - pose.yaw) * radius);
            let normal = (effects.iter().flatten())
                .fold(Matrix3::identity() * DAMPING, |sum, effect| {
                    sum + effect * effect.transpose()
                });
            let Some(pull) = normal.cholesky().map(|factor| factor.solve(&miss)) else { return };
            for (Link { arc, .. }, [longer, bending]) in links.iter_mut().zip(effects) {
                let bend = bending.dot(&pull) * self.max_curvature / arc.distance;
                arc.curvature = (arc.curvature + bend).clamp(-most, most);
                // No arc may vanish or change gear.
                arc.distance *= (1.0 + longer.dot(&pull) / arc.distance).max(0.5);
            }
        }
    }
}

pub(super) fn curve(from: &Pose, arc: &Arc, max_curvature: f64) -> Curve {
    let by_turn = (arc.distance * arc.curvature).abs() / SPAN_TURN;
    let by_length = arc.distance.abs() * max_curvature / LONGEST_SPAN;
    let count = by_turn.max(by_length).max(LEAST_SPANS).ceil().min(MOST_SPANS);
    let (step, first) = (arc.distance / count, Pose::new(0.0, 0.0, from.yaw));
    let span = |index: usize| {
        // Each is drawn at the origin, where even a very short one keeps its precision.
        let start = first.driven(step * index as f64, arc.curvature);
        let here = Pose::new(0.0, 0.0, start.yaw);
        Span::between(&here, &here.driven(step, arc.curvature), Gear::of(step))
            .shifted(start.position())
    };
    Curve::new(from.position(), (0..count as usize).map(span).collect())
}
