//! How fine the spline is, and when its rounds end.

use super::tuning::{
    CURVATURE_HEADROOM, DAMPING, DAMPING_GROWTH, GAIN_AFTER_WHOLE_STEP, GENTLE_BEND,
    HEADROOM_SHRINKAGE, KNOT_SPACING, LARGEST_RADIUS, LEAST_CHORD_DAMPING, LONGEST_FREE_STEP,
    LONGEST_STEP, LOOK_AHEAD, MAX_HALVINGS, MAX_STALLED_ROUNDS, MOST_DAMPING, OPEN_ROAD_RADII,
    POLISHING_ROUNDS, PROGRESS, RAISE, SETTLED, SMOOTH_COST, SPACING_FOR_TUBE,
};
use crate::model::request::Request;
use crate::planning::problem::Problem;
use crate::planning::reference::ReferenceLeg;
use crate::planning::solver::Step;

/// The scale that the spline is worked at. Most routes are solved at the first.
#[derive(Clone, Copy, Debug)]
pub(super) struct Resolution {
    /// m: the length that spans are meant to have
    pub spacing: f64,
    /// The share of the curvature limit that is left for ripple between the checked points.
    pub headroom: f64,
    /// m: the vehicle's width, shrunk along with the spans
    width: f64,
    /// Whether the route is one leg that is held to no line or corridor, and has not been stuck. Only
    /// there does the solver's model hold over long steps, and tell how much is left to gain.
    is_free: bool,
    halvings_left: u32,
}

impl Resolution {
    /// The coarsest that can keep within the problem's tube where the curvature jumps.
    pub fn coarse(problem: &Problem, route: &[ReferenceLeg]) -> Self {
        let Request { vehicle, limits, .. } = problem.request;
        let radius = 1.0 / limits.max_curvature;
        let usual = KNOT_SPACING * radius.min(LARGEST_RADIUS * vehicle.length());
        let needed = SPACING_FOR_TUBE * (problem.tube() * radius).sqrt();
        let least = if is_open_road(problem, route) { -1.0 } else { 0.0 };
        let halvings = (usual / needed).log2().clamp(least, MAX_HALVINGS);
        Self {
            spacing: usual / halvings.exp2(),
            headroom: CURVATURE_HEADROOM / HEADROOM_SHRINKAGE.powf(halvings),
            width: vehicle.width / halvings.max(0.0).exp2(),
            is_free: route.len() == 1 && problem.tube().is_infinite(),
            halvings_left: if halvings < 0.0 { 2 } else { 1 },
        }
    }

    /// m that a control point may move in one step.
    pub fn reach(&self) -> f64 {
        self.width * if self.is_free { LONGEST_FREE_STEP } else { LONGEST_STEP }
    }

    /// The m of route that moving a control point by 1 m costs, at a `cost` for each turning radius.
    ///
    /// As in Levenberg and Marquardt's method, a shape that is far from its best is damped more. Its
    /// kinks then go in one step, which its drift across the open would else have cut short.
    pub fn damping(&self, cost: f64) -> f64 {
        let most = if self.is_free { MOST_DAMPING } else { 1.0 };
        let roughness = (cost / SMOOTH_COST).powi(2).clamp(1.0, most);
        DAMPING * roughness * self.spacing / self.reach().powi(2)
    }

    /// About what the step after this one would gain.
    pub fn gain_after(&self, step: Step) -> f64 {
        step.gain * if self.is_free && step.is_whole { GAIN_AFTER_WHOLE_STEP } else { 1.0 }
    }

    /// m beyond the wanted clearance within which obstacles get anchors.
    pub fn look_ahead(&self) -> f64 {
        LOOK_AHEAD * self.width
    }

    /// Shorter spans can steer more sharply, ripple less and are checked more closely.
    pub fn finer(self) -> Option<Self> {
        let Self { spacing, headroom, width, halvings_left, .. } = self;
        (halvings_left > 0).then_some(Self {
            spacing: spacing / 2.0,
            headroom: headroom / HEADROOM_SHRINKAGE,
            width: if halvings_left > 1 { width } else { width / 2.0 },
            is_free: false,
            halvings_left: halvings_left.saturating_sub(1),
        })
    }
}

/// Whether the route is one long leg with gentle bends, which spans of twice the length can follow.
fn is_open_road(problem: &Problem, route: &[ReferenceLeg]) -> bool {
    let ([leg], limit) = (route, problem.request.limits.max_curvature) else { return false };
    leg.length() * limit > OPEN_ROAD_RADII
        && problem.world.movers().next().is_none()
        && leg.peak_curvature() < GENTLE_BEND * limit
}

/// The progress of the rounds at one resolution.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rounds {
    count: u32,
    /// About what another step would gain, for each turning radius of route.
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

    /// Counts a step, after which there is about this `gain` to make.
    pub fn count(&mut self, step: Step, gain: f64) {
        self.count += 1;
        self.gain = gain;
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

    /// Whether the rounds are about a violation that will not go, and no longer about polish.
    pub fn is_failing(&self) -> bool {
        self.count > POLISHING_ROUNDS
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
