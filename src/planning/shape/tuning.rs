//! Every number that tunes the first stage of the default preset.
//!
//! Lengths count in turning radii and clearances in vehicle widths, so they suit any vehicle.

// The weights of the cost.

/// The root of the cost of a turning radius driven at full lock, at a speed ratio of 1.
pub(super) const BENDING: f64 = 1.0;

/// The root of the cost of a parameter speed that doubles within a span. It rises with the stiffness, or
/// the curve would dodge its cap by bunching up between the points that are checked.
pub(super) const EVENNESS: f64 = 2.0;

/// The same for winding on full lock over that distance.
pub(super) const SHARPNESS: f64 = 0.5;

/// Spans to a turning radius beyond which a change of curvature costs no more for being sudden.
/// On a short leg the car is slow, and what counts is how far the wheels turn.
pub(super) const FINEST_SHARPNESS: f64 = 6.0;

/// The cost of turning the wheels while driving, against that of turning them at rest.
pub(super) const STEERING: f64 = 0.5;

/// The root of the cost of a turning radius driven one width inside the comfort margin.
pub(super) const COMFORT: f64 = 4.0;

/// How many times stiffer the inner half of that margin is. A corner is passed in so short a way
/// that the margin would otherwise be sold there for a slightly wider turn.
pub(super) const INNER_COMFORT: f64 = 4.0;

/// The roots of the weights on curvature over its cap and on lack of clearance, before they are raised.
pub(super) const BEND_STIFFNESS: f64 = 10.0;
pub(super) const WALL_STIFFNESS: f64 = 20.0;

/// The bounds on the speed ratio, which scales the cost of bending.
pub(super) const LEAST_SPEED_RATIO: f64 = 0.5;

/// See [`LEAST_SPEED_RATIO`].
pub(super) const MOST_SPEED_RATIO: f64 = 1.75;

/// A span may shrink to this share of its first length, or to [`LEAST_SPACING_SHARE`] of the
/// knot spacing if that is less.
pub(super) const LEAST_SPAN_SHARE: f64 = 0.25;

/// See [`LEAST_SPAN_SHARE`].
pub(super) const LEAST_SPACING_SHARE: f64 = 0.05;

/// A span under this many times its least length gets a term that keeps it from shrinking.
pub(super) const SHORT_SPAN: f64 = 4.0;

/// How many times softer the cap on sharpness is than that on curvature.
pub(super) const SHARPNESS_SOFTENING: f64 = 4.0;

/// A curvature within this share of its cap is linearised for the next step.
pub(super) const CURVATURE_ROW_RANGE: f64 = 0.6;

/// The root of the cost of a knot that is one width beyond `max_detour`.
pub(super) const DEVIATION_STIFFNESS: f64 = 2.0;

// The line and the corridor.

/// The share of `line_tolerance`, or of a corridor's radius, within which the spline is left alone.
pub(super) const LINE_SHARE: f64 = 0.5;

/// Four times this is the cost of a turning radius driven one width outside `line_tolerance`. It
/// outweighs any gain from smoothing.
pub(super) const LINE_PULL: f64 = 100.0;

/// By how much that shrinks when the shape is stuck. Limits come before the line.
pub(super) const LINE_PULL_SHRINKAGE: f64 = 20.0;

/// The root of the cost of a cusp that has moved twice as far as it may.
pub(super) const CUSP_STIFFNESS: f64 = 3.0;

/// The share of a corridor's radius that is planned with.
pub(super) const CORRIDOR_SHARE: f64 = 0.9;

/// The root of the cost of a turning radius driven one corridor radius beyond [`LINE_SHARE`] of it.
/// A car on the corridor's very edge would have no room for its tracking error.
pub(super) const CORRIDOR_COMFORT: f64 = 3.0;

/// Turning radii before and after something on the line in which the line is not held.
pub(super) const SIDESTEP_RADII: f64 = 1.5;

/// s of driving that a moving car which is off the line gets to rejoin it, beyond the least distance.
pub(super) const REJOIN_SECONDS: f64 = 1.0;

/// Segments of a held line to a span.
pub(super) const LINE_STEPS_PER_SPAN: f64 = 3.0;

/// Between poses more than this many wheelbases apart, the line to hold is straight.
pub(super) const WAYPOINT_STEP: f64 = 2.0;

/// The longest span, in units of √(tolerance × turning radius). Winding on full lock over such a span
/// shifts the line by a third of the tolerance.
pub(super) const SPACING_FOR_TUBE: f64 = 2.8;

// The check.

/// Widths to keep from a moving obstacle beyond its clearance, since the timing will shift.
pub(super) const SWERVE_MARGIN: f64 = 0.15;

/// Beyond this the normal equations lose their precision.
pub(super) const MAX_STIFFNESS: f64 = 1e4;

/// Obstacles get anchors from this many widths beyond the wanted clearance.
pub(super) const LOOK_AHEAD: f64 = 0.3;

/// Widths that the body on a span may move before its anchors are made anew.
pub(super) const STILL_ANCHORED: f64 = 0.1;

/// The room added for the body between checked poses: this times curvature times length².
pub(super) const PAD_PER_BULGE: f64 = 0.05;

/// Widths added to that, so that a spline which passes the check also passes the proof.
pub(super) const LEAST_PAD: f64 = 1e-3;

/// The share of the sharpness that a moving start allows which is planned with.
pub(super) const SHARPNESS_SHARE: f64 = 0.9;

/// A span whose ends are under this share of the curvature limit is not looked at closely.
pub(super) const SURELY_UNDER_CAP: f64 = 0.8;

// The resolution and the rounds.

/// With fewer spans the two ends of a leg would leave it no freedom.
pub(super) const MIN_SPANS: f64 = 4.0;

/// The cost, in spans' worth of length, of moving one control point by the longest step.
pub(super) const DAMPING: f64 = 0.01;

/// The cost for each turning radius above which that damping rises, with the square of the cost.
pub(super) const SMOOTH_COST: f64 = 0.5;

/// The greatest factor by which it rises.
pub(super) const MOST_DAMPING: f64 = 40.0;

/// The factor on the stiffness of a span that fails: the root of the paper's γ^fl.
pub(super) const RAISE: f64 = 2.0;

/// The damping of a span's stretch while the solver's model holds.
pub(super) const LEAST_CHORD_DAMPING: f64 = 0.1;

/// A shape that passes is good enough once a step would gain less than this for each turning radius.
pub(super) const SETTLED: f64 = 0.03;

/// After a step that reached the model's minimum, the next seldom gains more than this share of it.
pub(super) const GAIN_AFTER_WHOLE_STEP: f64 = 1.0 / 6.0;

/// After this many rounds any shape that passes is good enough.
pub(super) const POLISHING_ROUNDS: u32 = 8;

/// Rounds in which the worst violation does not shrink before the shape counts as stuck.
pub(super) const MAX_STALLED_ROUNDS: u32 = 10;

/// Turning radii between knots.
pub(super) const KNOT_SPACING: f64 = 0.3;

/// A leg of this many turning radii, whose bends stay under this share of the curvature limit,
/// starts with twice that spacing.
pub(super) const OPEN_ROAD_RADII: f64 = 40.0;

/// See [`OPEN_ROAD_RADII`].
pub(super) const GENTLE_BEND: f64 = 0.6;

/// Vehicle lengths beyond which a turning radius does not widen that spacing.
pub(super) const LARGEST_RADIUS: f64 = 2.5;

/// The share of the curvature limit that is left for ripple between the checked points.
pub(super) const CURVATURE_HEADROOM: f64 = 0.015;

/// By how much that shrinks when the spans are halved.
pub(super) const HEADROOM_SHRINKAGE: f64 = 2.5;

/// Widths that a control point may move in one step.
pub(super) const LONGEST_STEP: f64 = 0.6;

/// The same on one leg that is held to no line or corridor, until its shape gets stuck. Elsewhere so
/// long a step may fold the spline.
pub(super) const LONGEST_FREE_STEP: f64 = 0.9;

/// How often the spans may be halved from the start, for a narrow line or corridor. A shape that is
/// stuck gets one halving more.
pub(super) const MAX_HALVINGS: f64 = 2.0;

/// The factor on the chord damping after a step that was cut short.
pub(super) const DAMPING_GROWTH: f64 = 10.0;

/// A violation has shrunk once it is under this share of what it was.
pub(super) const PROGRESS: f64 = 0.8;
