//! The checks of Algorithm 1: rebound optimisation with incremental path flattening.

use super::Paper;

impl Paper<'_> {
    /// Adds anchors to a leg whose circle collides, and flattens one whose swept volume does.
    /// Returns whether all is clear.
    pub(super) fn check_collisions(&mut self) -> bool {
        let Self { problem, checker, controls, reference, legs, weights, rounds } = self;
        let mut is_clear = true;
        for (spans, leg) in controls.legs.iter().zip(legs) {
            if *rounds == 0 || checker.circle_collides(controls, spans) {
                checker.add_anchors(controls, spans, reference, &mut leg.anchors);
                is_clear = false;
                continue;
            }
            // FindFlatteningIndexSet()
            let mut indices: Vec<usize> = checker
                .colliding_spans(controls, spans)
                .flat_map(|span| [span + 1, span + 2])
                .collect();
            indices.dedup();
            is_clear &= indices.is_empty();
            for index in indices.into_iter().filter(|_| problem.settings.flattening) {
                let weight = &mut weights.flattening[index];
                *weight = weight.max(1.0) * problem.paper.flattening_growth;
            }
        }
        is_clear
    }
}
