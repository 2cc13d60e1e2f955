//! The methods that are compared: each preset, whole and without some of its parts.

use serde::Serialize;

use crate::planning::{OptimizerSettings, PlanSettings, Preset, Repair};

/// One row of a table.
pub(crate) struct Variant {
    pub name: &'static str,
    pub study: Study,
    pub settings: PlanSettings,
    pub published: Option<Published>,
}

/// The table that a variant belongs in.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Study {
    Ablation,
    Repair,
}

/// A row of the paper's ablation study, on its own 1000 scenes and with the limits + 5 %.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Published {
    pub solved_percent: f64,
    /// Scenes that broke each of [`Self::LIMITS`].
    pub violations: [usize; 4],
}

impl Published {
    pub const LIMITS: [&str; 4] = ["speed", "acceleration", "lateral_acceleration", "curvature"];
}

#[derive(PartialEq)]
enum Idea {
    SweptVolume,
    Flattening,
    CloseObstaclePenalty,
    Refinement,
    FeasibilityPenalty,
}

/// The whole method, each row of the paper's ablation study, and one row that it lacks.
pub(crate) fn ablations(base: &PlanSettings, preset: Preset) -> Vec<Variant> {
    use Idea::*;
    let row = |name, without: &[Idea], published: Option<(f64, [usize; 4])>| {
        let (given, keeps) = (&base.optimizer, |part| !without.contains(&part));
        let optimizer = OptimizerSettings {
            preset,
            swept_volume: given.swept_volume && keeps(SweptVolume),
            flattening: given.flattening && keeps(Flattening),
            close_obstacle_penalty: given.close_obstacle_penalty && keeps(CloseObstaclePenalty),
            refinement: given.refinement && keeps(Refinement),
            feasibility_penalty: given.feasibility_penalty && keeps(FeasibilityPenalty),
            ..given.clone()
        };
        let published = published
            .filter(|_| preset == Preset::Paper)
            .map(|(solved_percent, violations)| Published { solved_percent, violations });
        let settings = PlanSettings { optimizer, ..base.clone() };
        Variant { name, study: Study::Ablation, settings, published }
    };
    vec![
        row("whole", &[], Some((97.7, [0, 0, 0, 18]))),
        row("no swept volume", &[SweptVolume], Some((88.0, [0, 0, 0, 80]))),
        row("no flattening", &[Flattening], Some((95.1, [0, 0, 0, 12]))),
        row("no close-obstacle penalty", &[CloseObstaclePenalty], None),
        row("no refinement", &[Refinement], Some((13.6, [714, 145, 737, 213]))),
        row("no feasibility penalty", &[FeasibilityPenalty], Some((90.7, [0, 0, 6, 84]))),
        row(
            "no flattening or close-obstacle penalty",
            &[Flattening, CloseObstaclePenalty],
            Some((34.6, [0, 0, 0, 4])),
        ),
        row(
            "no swept volume or flattening",
            &[SweptVolume, Flattening],
            Some((84.3, [0, 0, 1, 26])),
        ),
        row(
            "no swept volume, flattening or close-obstacle penalty",
            &[SweptVolume, Flattening, CloseObstaclePenalty],
            Some((23.0, [0, 0, 0, 3])),
        ),
    ]
}

/// The paper preset with all its repairs, without some, and with none.
pub(crate) fn repairs(base: &PlanSettings) -> Vec<Variant> {
    use Repair::*;
    let row = |name, left_out| {
        let mut settings = base.clone();
        (settings.optimizer.preset, settings.paper.left_out) = (Preset::Paper, left_out);
        Variant { name, study: Study::Repair, settings, published: None }
    };
    let unflattened = |mut variant: Variant| {
        variant.settings.optimizer.flattening = false;
        variant
    };
    let mut as_printed = row("all: as printed", &[]);
    as_printed.settings.paper.as_printed = true;
    vec![
        row("none", &[]),
        row("exact curvature", &[ExactCurvature]),
        row("clearance", &[Clearance]),
        row("collision weight", &[CollisionWeight]),
        row("fitness in rebound", &[ReboundFitness]),
        row("reallocation", &[Reallocation]),
        row("local timing", &[LocalTiming]),
        row("preconditioning", &[Preconditioning]),
        row("disc anchors", &[DiscAnchors]),
        // Disc anchors mend what flattening leaves, so its own effect shows only without them.
        unflattened(row("disc anchors, flattening", &[DiscAnchors])),
        row("disc anchors, collision weight", &[DiscAnchors, CollisionWeight]),
        unflattened(row(
            "disc anchors, collision weight, flattening",
            &[DiscAnchors, CollisionWeight],
        )),
        as_printed,
    ]
}
