//! The direct paths that end a search: from a node to the other tree, or to near the goal.

use super::curves::{Word, words};
use super::space::FreeSpace;
use super::tree::SearchNode;
use crate::model::geometry::{Arc, Pose, wrap};
use crate::model::request::GoalTolerance;

/// The price of a metre in reverse from which a long way round forwards may be quicker.
const SLOW_REVERSE: f64 = 3.0;

/// The cost of each metre by which a path misses the goal. Missing it at all costs a gear change.
const MISS: f64 = 2.0;

/// The most poses of one arc that get a quick look before the whole is swept.
const MOST_LOOKS: f64 = 100.0;

/// A path that ignores obstacles, with the cost of the whole route by it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shot {
    pub cost: f64,
    pub word: Word,
}

impl FreeSpace<'_> {
    /// The two cheapest shots at `lock` from a node of the start's tree to one of the goal's. Where
    /// there is none under `to_beat`, the cost is that.
    pub fn shots(&self, from: &SearchNode, to: &SearchNode, lock: f64, to_beat: f64) -> [Shot; 2] {
        let mut shots = [Shot { cost: to_beat, word: Word::default() }; 2];
        let so_far = from.cost + to.cost;
        let ends = [from, to].map(|node| (&node.pose, node.arc.distance));
        // The shortest paths never turn more than half a circle, which a slow reverse can call for.
        let is_slow = self.reverses && self.prices.reverse > SLOW_REVERSE;
        for reverses in [self.reverses].into_iter().chain(is_slow.then_some(false)) {
            let most = shots[1].cost - so_far;
            words(ends, lock, reverses, &self.prices, most, |word| {
                let (mut cost, mut before) = (so_far, &from.arc);
                for arc in word.iter().filter(|arc| arc.distance != 0.0) {
                    cost += self.prices.of(std::mem::replace(&mut before, arc), arc);
                }
                cost += self.prices.change(before, &to.arc);
                if cost < shots[1].cost && !self.has_short_leg(from, word, to) {
                    let shot = Shot { cost, word: *word };
                    shots = if cost < shots[0].cost { [shot, shots[0]] } else { [shots[0], shot] };
                }
                shots[1].cost - so_far
            });
        }
        shots
    }

    /// The single arcs from a node of the start's tree that end within `tolerance` of `goal`.
    pub fn near_shots(
        &self,
        node: SearchNode,
        (goal, tolerance): (Pose, GoalTolerance),
        lock: f64,
    ) -> impl Iterator<Item = Shot> {
        let Pose { x, y, yaw } = node.pose.relative(&goal);
        // Standing, or the nearest approach: straight on, aiming at the place, and at the heading.
        let aims = [0.0, 2.0 * y / (x * x + y * y), yaw / x].map(|curvature| {
            let curvature = curvature.clamp(-lock, lock);
            let turn = (x * curvature).atan2(1.0 - y * curvature);
            Arc { distance: if curvature.abs() > 1e-9 { turn / curvature } else { x }, curvature }
        });
        let at_rest = SearchNode { arc: Arc::default(), leg: 0.0, ..node };
        [Arc::default()].into_iter().chain(aims).filter_map(move |arc| {
            let (end, mut word) = (arc.end(&node.pose), Word::default());
            word[0] = arc;
            let miss = end.distance(&goal) + wrap(end.yaw - goal.yaw).abs() * self.scale;
            let cost = self.prices.of(&node.arc, &arc) + self.prices.gear_change + MISS * miss;
            let will_do = tolerance.allows(&end, &goal)
                && (self.reverses || arc.distance >= 0.0)
                && !self.has_short_leg(&node, &word, &at_rest);
            will_do.then_some(Shot { cost: node.cost + cost, word })
        })
    }

    /// Whether the body keeps `margin` all along `word`, which leads `from` a node `to` another, if to
    /// any. The end with less room is looked at first.
    pub fn is_free(
        &self,
        from: &SearchNode,
        word: &Word,
        to: Option<&SearchNode>,
        margin: f64,
    ) -> bool {
        let (mut from, mut word) = (from, *word);
        if let Some(to) = to.filter(|to| to.spare < from.spare) {
            word.reverse();
            (from, word) = (to, word.map(Arc::undone));
        }
        let arcs = word.iter().filter(|arc| arc.distance != 0.0);
        let placed = arcs.scan(from.pose.frame(), |frame, arc| {
            let next = frame.driven(arc.distance, arc.curvature);
            Some((std::mem::replace(frame, next), arc))
        });
        // Most shots hit something at once or squarely, which a look every car length shows.
        let mut first_look = from.spare + self.body.bounds.half.y / 2.0;
        let passes_glance = placed.clone().all(|(start, arc)| {
            let looks =
                (arc.distance.abs() / (2.0 * self.body.bounds.half.x)).ceil().min(MOST_LOOKS);
            let near = std::mem::replace(&mut first_look, f64::INFINITY) / arc.distance.abs();
            let shares = (1..=looks as usize).map(|i| i as f64 / looks);
            let mut shares = (near < 1.0).then_some(near).into_iter().chain(shares);
            shares.all(|share| {
                self.spare(&start.driven(arc.distance * share, arc.curvature), 1e-6) > 0.0
            })
        });
        let mut spare = from.spare;
        passes_glance
            && placed.clone().all(|(start, arc)| {
                let driven;
                (driven, spare) = self.drive(&start, spare, arc, margin, None);
                driven == arc.distance.abs()
            })
    }

    /// Whether the way between two nodes by `word` has too short a leg next to a change of gear.
    fn has_short_leg(&self, from: &SearchNode, word: &Word, to: &SearchNode) -> bool {
        if self.shortest_leg == 0.0 {
            return false;
        }
        let so_far = |node: &SearchNode| node.leg.copysign(node.arc.distance);
        let arcs = word.iter().map(|arc| arc.distance);
        let (mut leg, mut changes) = (0.0_f64, from.has_changed_gear || to.has_changed_gear);
        for part in [so_far(from)].into_iter().chain(arcs).chain([so_far(to)]) {
            if part * leg < 0.0 {
                if leg.abs() < self.shortest_leg {
                    return true;
                }
                (leg, changes) = (0.0, true);
            }
            leg += part;
        }
        changes && leg.abs() < self.shortest_leg
    }
}
