//! How fine the spline is, and when its rounds end.

use super::tuning::{
    CURVATURE_HEADROOM, DAMPING_GROWTH, HEADROOM_SHRINKAGE, KNOT_SPACING, LARGEST_RADIUS,
    LEAST_CHORD_DAMPING, LONGEST_STEP, MAX_HALVINGS, MAX_STALLED_ROUNDS, POLISHING_ROUNDS,
    PROGRESS, RAISE, SETTLED, SPACING_FOR_TUBE,
};
use crate::model::request::Request;
use crate::planning::problem::Problem;
use crate::planning::solver::Step;

/// The scale that the spline is worked at. Most routes are solved at the first.
#[derive(Clone, Copy, Debug)]
pub(super) struct Resolution {
    /// m: the length that spans are meant to have
    pub spacing: f64,
    /// The share of the curvature limit that is left for ripple between the checked points.
    pub headroom: f64,
    /// m that a control point may move in one step
    pub reach: f64,
    halvings: u32,
}

impl Resolution {
    /// The coarsest that can keep within the problem's tube where the curvature jumps.
    pub fn coarse(problem: &Problem) -> Self {
        let Request { vehicle, limits, .. } = problem.request;
        let radius = 1.0 / limits.max_curvature;
        let usual = KNOT_SPACING * radius.min(LARGEST_RADIUS * vehicle.length());
        let needed = SPACING_FOR_TUBE * (problem.tube() * radius).sqrt();
        let halvings = (usual / needed).log2().clamp(0.0, MAX_HALVINGS.into());
        Self {
            spacing: usual / halvings.exp2(),
            headroom: CURVATURE_HEADROOM / HEADROOM_SHRINKAGE.powf(halvings),
            reach: LONGEST_STEP * vehicle.width / halvings.exp2(),
            halvings: halvings as u32,
        }
    }

    /// Shorter spans can steer more sharply, ripple less and are checked more closely.
    pub fn finer(self) -> Option<Self> {
        let Self { spacing, headroom, reach, halvings } = self;
        (halvings < MAX_HALVINGS).then_some(Self {
            spacing: spacing / 2.0,
            headroom: headroom / HEADROOM_SHRINKAGE,
            reach: reach / 2.0,
            halvings: halvings + 1,
        })
    }
}

/// The progress of the rounds at one resolution.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rounds {
    count: u32,
    /// Of the last step, for each turning radius of route.
    gain: f64,
    /// Whether the last step was cut short, or there was none.
    unsettled: bool,
    /// See `ShapeCost::chord_damping`.
    pub chord_damping: f64,
    /// The size of the worst violation when it last shrank, and the rounds since.
    least_violation: f64,
    stalled_rounds: u32,
}

impl Rounds {
    pub const FIRST: Self = Self {
        count: 0,
        gain: f64::INFINITY,
        unsettled: true,
        chord_damping: LEAST_CHORD_DAMPING,
        least_violation: f64::INFINITY,
        stalled_rounds: 0,
    };

    /// Counts a step on a route that is so many turning `radii` long.
    pub fn count(&mut self, step: Step, radii: f64) {
        self.count += 1;
        self.gain = step.gain / radii;
        self.unsettled = step.halved;
        self.chord_damping = if step.halved {
            self.chord_damping * DAMPING_GROWTH
        } else {
            (self.chord_damping / 2.0).max(LEAST_CHORD_DAMPING)
        };
    }

    /// The factor for spans that fail now. A violation says that a weight is too low only if the solver
    /// got where that weight was leading it.
    pub fn raise(&self) -> f64 {
        if self.unsettled { 1.0 } else { RAISE }
    }

    pub fn is_polished(&self) -> bool {
        self.gain < SETTLED || self.count >= POLISHING_ROUNDS
    }

    /// Notes the `size` of the worst violation, and says whether there is hope for it.
    pub fn persists(&mut self, size: f64) -> bool {
        if size < PROGRESS * self.least_violation {
            (self.least_violation, self.stalled_rounds) = (size, 0);
        } else {
            self.stalled_rounds += 1;
        }
        self.stalled_rounds <= MAX_STALLED_ROUNDS
    }
}
