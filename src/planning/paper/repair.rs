//! Where the paper preset departs from the text. docs/paper.md has the measured effect of each.

/// One change to the method as printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Repair {
    /// Both stages hold the curve's exact curvature and its steering rate under their limits.
    ExactCurvature,
    /// The discs are wider by `min_clearance`.
    Clearance,
    /// J_cl weighs more.
    CollisionWeight,
    /// In the first stage a weak J_ft holds the curve near the reference.
    ReboundFitness,
    /// Once a proof has failed, the discs near an obstacle get collision anchors.
    DiscAnchors,
    /// J_fs weighs more, and Δt is set anew before each round of refinement.
    Reallocation,
    /// What one Δt cannot serve is timed by the default preset's speed planner.
    LocalTiming,
    /// L-BFGS works on variables that are scaled by the cost's Hessian.
    Preconditioning,
}
