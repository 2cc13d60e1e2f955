//! How fine the spline is, and when its rounds end.

use crate::optimize::solve::Step;
use crate::request::Request;

/// The factor on the stiffness of a span that fails: the root of the paper's γ^fl.
const RAISE: f64 = 2.0;

/// The damping of a span's stretch while the solver's model holds.
const LEAST_STRAIN: f64 = 0.1;

/// A shape that passes is good enough once a step gains less than this for each turning radius.
const SETTLED: f64 = 0.03;

/// After this many rounds any shape that passes is good enough.
const POLISHING_ROUNDS: u32 = 8;

/// Rounds in which the worst fault does not shrink by a fifth before the shape counts as stuck.
const PATIENCE: u32 = 10;

/// The scale that the spline is worked at. Most routes are solved at the first.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grain {
    /// m: the length that spans are meant to have
    pub spacing: f64,
    /// The share of the curvature limit that is left for ripple between the checked points.
    pub headroom: f64,
    /// m that a control point may move in one step
    pub reach: f64,
    halvings: u32,
}

impl Grain {
    pub fn coarse(Request { vehicle, limits, .. }: &Request) -> Self {
        let spacing = 0.3 * (1.0 / limits.max_curvature).min(2.5 * vehicle.length());
        Self { spacing, headroom: 0.015, reach: 0.6 * vehicle.width, halvings: 0 }
    }

    /// Shorter spans can steer more sharply, ripple less and are checked more closely.
    pub fn finer(self) -> Option<Self> {
        let Self { spacing, headroom, reach, halvings } = self;
        (halvings < 2).then_some(Self {
            spacing: spacing / 2.0,
            headroom: headroom / 2.5,
            reach: reach / 2.0,
            halvings: halvings + 1,
        })
    }
}

/// The course of the rounds at one grain.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rounds {
    count: u32,
    /// Of the last step, for each turning radius of route.
    gain: f64,
    /// Whether the last step was cut short, or there was none.
    unsettled: bool,
    /// See `ShapeCost::strain`.
    pub strain: f64,
    /// The size of the worst fault when it last shrank, and the rounds since.
    record: (f64, u32),
}

impl Rounds {
    pub const FIRST: Self = Self {
        count: 0,
        gain: f64::INFINITY,
        unsettled: true,
        strain: LEAST_STRAIN,
        record: (f64::INFINITY, 0),
    };

    /// Counts a step on a route that is so many turning `radii` long.
    pub fn count(&mut self, step: Step, radii: f64) {
        self.count += 1;
        self.gain = step.gain / radii;
        self.unsettled = step.halved;
        self.strain =
            if step.halved { self.strain * 10.0 } else { (self.strain / 2.0).max(LEAST_STRAIN) };
    }

    /// The factor for spans that fail now. A fault says that a weight is too low only if the solver
    /// got where that weight was leading it.
    pub fn raise(&self) -> f64 {
        if self.unsettled { 1.0 } else { RAISE }
    }

    pub fn is_polished(&self) -> bool {
        self.gain < SETTLED || self.count >= POLISHING_ROUNDS
    }

    /// Notes the `size` of the worst fault, and says whether there is hope for it.
    pub fn persists(&mut self, size: f64) -> bool {
        self.record =
            if size < 0.8 * self.record.0 { (size, 0) } else { (self.record.0, self.record.1 + 1) };
        self.record.1 <= PATIENCE
    }
}
