//! Local searches that mend a stretch of a route and rejoin it: round what blocks it, through a turn
//! that is too tight, or past needless shunts.

use std::cell::Cell;
use std::f64::consts::PI;
use std::ops::RangeInclusive;

use super::problem::Problem;
use super::reference::gear_of;
use super::search::{Prices, Scope, SearchSettings, search_within, stop_near};
use crate::model::geometry::{Capsule, Pose, Segment, Vec2, angle_of, length, wrap};
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::{GoalTolerance, Request};
use crate::model::route::{Route, Waypoint};
use crate::model::vehicle::State;

/// Wheelbases between the poses of a route that is being mended.
const STEP: f64 = 1.0 / 3.0;

/// Turning radii before and after the trouble at which the search leaves and rejoins the route.
const LEAD: f64 = 3.0;

/// The same for a search that may go anywhere, in the order in which they are tried.
const FAR_LEADS: [f64; 4] = [1.0, 3.0, 9.0, f64::INFINITY];

/// Vehicle lengths from a refusal within which something on the route is its cause.
const NEARBY: f64 = 1.5;

/// Vehicle lengths that a car may back away from its start.
const BACKING_ROOM: f64 = 2.0;

/// rad between the car and the route from which the car gets room to turn round, and from which
/// it must.
const ASKEW: f64 = PI / 4.0;
const OPPOSED: f64 = 2.0 * PI / 3.0;

/// Turning radii of room for that. Turning round forwards takes 2.7.
const TURNING_ROOM: f64 = 3.0;

/// The share of a corridor's radius that the search may use. The rest is for smoothing.
const CORRIDOR_SHARE: f64 = 0.9;

/// A leg under this many wheelbases is a sign that the shunts round it may be needless.
const SHORT_LEG: f64 = 1.0;

/// The most nodes for a way past trouble, and for each gear change that might be saved.
const REPAIR_NODES: u32 = 30_000;
const SHUNT_NODES: u32 = 1000;

pub(super) struct RouteRepair<'a> {
    pub problem: Problem<'a>,
    pub settings: &'a SearchSettings,
    /// The route as it was read. Every repair stays within `max_detour` of it, so they do not add up.
    pub meant: &'a Route,
    /// The goal as it was asked for, which its tolerance is measured from.
    pub asked_goal: Pose,
}

impl RouteRepair<'_> {
    /// The route with a turn added at each end where the car faces against it, if there is one.
    pub fn turned_round(&self, route: &Route) -> Option<Route> {
        let mut turned: Option<Route> = None;
        for (end, _) in self.ends().into_iter().filter(|(_, angle)| *angle > OPPOSED) {
            turned = self.past(turned.as_ref().unwrap_or(route), &end).or(turned);
        }
        turned
    }

    /// The route with another way past the `trouble`, if there is one and it has not been tried.
    pub fn past(&self, route: &Route, trouble: &Pose) -> Option<Route> {
        let mut route = route.densified(STEP * self.problem.request.vehicle.wheelbase);
        let index = self.nearest(&route, trouble);
        let stretch = self.blocked_near(&route, index).unwrap_or(index..=index);
        route.waypoints[stretch.clone()].iter().find(|waypoint| waypoint.is_given())?;
        let window = self.window(&route, stretch, LEAD);
        let path = self.search(&route, &window, REPAIR_NODES, f64::INFINITY)?;
        route.splice(window, &path, self.problem.request);
        Some(route)
    }

    /// The same, however far the other way goes. It replaces as little of the route as it can.
    pub fn far_past(&self, route: &Route, trouble: &Pose) -> Option<Route> {
        let Problem { request, world, budget, .. } = self.problem;
        let mut route = route.densified(STEP * request.vehicle.wheelbase);
        let index = self.nearest(&route, trouble);
        let stretch = self.blocked_near(&route, index).unwrap_or(index..=index);
        route.waypoints[stretch.clone()].iter().find(|waypoint| waypoint.is_given())?;
        let mut windows = FAR_LEADS.map(|lead| self.window(&route, stretch.clone(), lead)).to_vec();
        windows.dedup();
        let (window, path) = windows.into_iter().find_map(|window| {
            let (part, scope) = self.part(&route, &window);
            Some((window, search_within(&part, world, self.settings, budget, scope).ok()?))
        })?;
        route.splice(window, &path, request);
        Some(route)
    }

    /// A way of its own for the last few metres, which may end within the goal's tolerance.
    pub fn final_approach(&self, route: &Route) -> Option<Route> {
        let request = self.problem.request;
        let reach = request.braking_distance(0.0) + request.vehicle.length();
        if request.goal_tolerance == GoalTolerance::default() || length(&route.poses()) > reach {
            return None;
        }
        let near_goal = (self.asked_goal, request.goal_tolerance);
        let path = stop_near(request, self.problem.world, self.settings, near_goal)?;
        let waypoints = Route::with_speeds_of(&route.waypoints, &path, request);
        Some(Route { waypoints, ..Route::searched(&path, request).ok()? })
    }

    /// The route with quicker ways in the place of its shunts, if any was found.
    pub fn without_needless_shunts(&self, route: &Route) -> Option<Route> {
        let request = self.problem.request;
        self.shunts(route).first()?;
        let mut route = route.densified(STEP * request.vehicle.wheelbase);
        let (prices, mut changed, mut done) =
            (Prices::new(request, self.settings), false, usize::MAX);
        // From the last to the first, so that a splice leaves the numbers before it as they are.
        for cusps in self.shunts(&route).into_iter().rev() {
            let window = self.window(&route, cusps[0]..=cusps[cusps.len() - 1], LEAD);
            let window = *window.start()..=done.min(*window.end());
            if *window.end() <= cusps[cusps.len() - 1] {
                continue;
            }
            let to_beat = prices.cost_to_beat(&route.poses()[window.clone()]);
            let nodes = SHUNT_NODES * cusps.len() as u32;
            if let Some(path) = self.search(&route, &window, nodes, to_beat) {
                (changed, done) = (true, *window.start());
                route.splice(window, &path, request);
            }
        }
        changed.then_some(route)
    }

    /// If something stands on the route near `refusal`, that is the cause. The pose is then the
    /// route's last one before the body meets it.
    pub fn explain(&self, refusal: Refusal) -> Refusal {
        let is_about_room = matches!(refusal.reason, Reason::PathBlocked | Reason::PathDeviation);
        let Some(pose) = refusal.pose.filter(|_| is_about_room) else { return refusal };
        let route = self.meant.densified(STEP * self.problem.request.vehicle.wheelbase);
        self.blocked_near(&route, self.nearest(&route, &pose)).map_or(refusal, |stretch| {
            Refusal::at(
                Reason::PathBlocked,
                route.waypoints[stretch.start().saturating_sub(1)].pose,
            )
        })
    }

    /// m of route to leave on either side of the trouble.
    fn lead(&self) -> f64 {
        LEAD * self.problem.request.manoeuvring_length()
    }

    /// The cusps of each group of shunts that has a short leg.
    fn shunts(&self, route: &Route) -> Vec<Vec<usize>> {
        let gears: Vec<_> = (0..).map_while(|index| route.gear(index)).collect();
        let cusps: Vec<usize> = (1..gears.len()).filter(|&i| gears[i - 1] != gears[i]).collect();
        if cusps.is_empty() {
            return Vec::new();
        }
        let distances = route.distances();
        let has_short_leg = |group: &&[usize]| {
            // What is left of the leg that a moving car is on has to be driven.
            let is_moving = self.problem.request.start.speed != 0.0;
            let ends = [if is_moving { &[][..] } else { &[0] }, *group, &[gears.len()]].concat();
            let short = SHORT_LEG * self.problem.request.vehicle.wheelbase;
            ends.windows(2).any(|leg| distances[leg[1]] - distances[leg[0]] < short)
        };
        let groups = cusps.chunk_by(|a, b| distances[*b] - distances[*a] < self.lead());
        groups.filter(has_short_leg).map(<[usize]>::to_vec).collect()
    }

    fn nearest(&self, route: &Route, pose: &Pose) -> usize {
        let wheelbase = self.problem.request.vehicle.wheelbase;
        let mismatches = (route.waypoints.iter())
            .map(|w| w.pose.distance(pose) + wheelbase * wrap(w.pose.yaw - pose.yaw).abs());
        mismatches.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)
    }

    fn is_blocked(&self, route: &Route, index: usize) -> bool {
        let request @ Request { vehicle, limits, .. } = self.problem.request;
        let (frame, needed) = (route.waypoints[index].pose.frame(), limits.min_clearance);
        self.problem.world.gap(&frame, request.body(), needed + vehicle.width / 100.0) <= needed
    }

    /// The waypoints near `index` at which the body has no room, with all that adjoin them.
    fn blocked_near(&self, route: &Route, index: usize) -> Option<RangeInclusive<usize>> {
        let distances = route.distances();
        let reach = NEARBY * self.problem.request.vehicle.length();
        let is_blocked = |i: &usize| self.is_blocked(route, *i);
        let near =
            (0..distances.len()).filter(|&i| (distances[i] - distances[index]).abs() <= reach);
        let nearest = near.filter(is_blocked).min_by_key(|i| i.abs_diff(index))?;
        let first = (0..=nearest).rev().take_while(is_blocked).last()?;
        Some(first..=(nearest..distances.len()).take_while(is_blocked).last()?)
    }

    /// `stretch` with leads of so many turning radii, from and to waypoints at which the body has room.
    fn window(
        &self,
        route: &Route,
        stretch: RangeInclusive<usize>,
        radii: f64,
    ) -> RangeInclusive<usize> {
        let lead = radii * self.problem.request.manoeuvring_length();
        let (distances, last) = (route.distances(), route.waypoints.len() - 1);
        let (mut from, mut to) = stretch.into_inner();
        let (mut before, mut after) = (distances[from], distances[to]);
        while from > 0 && distances[from] > before - lead {
            from -= 1;
            before = if self.is_blocked(route, from) { distances[from] } else { before };
        }
        while to < last && distances[to] < after + lead {
            to += 1;
            after = if self.is_blocked(route, to) { distances[to] } else { after };
        }
        // A stub of route is of no use to a car that is off it.
        let is_stub = |length: f64| length < lead / 2.0;
        let from = if is_stub(distances[from]) { 0 } else { from };
        from..=if is_stub(distances[last] - distances[to]) { last } else { to }
    }

    /// The start and the goal, each with the angle between it and the step of the route there.
    fn ends(&self) -> Vec<(Pose, f64)> {
        let angle = |pose: Pose, step: Option<&[Waypoint]>| {
            let (from, to) = (step?[0].pose, step?[1].pose);
            let heading = (to.position() - from.position()) * gear_of(&from, &to).sign();
            Some((pose, wrap(angle_of(heading) - pose.yaw).abs()))
        };
        let steps = || self.meant.waypoints.windows(2);
        let start = angle(self.problem.request.start.pose, steps().next());
        start.into_iter().chain(angle(self.meant.goal, steps().next_back())).collect()
    }

    /// Where the rear axle may go near `stretch`.
    fn area(&self, stretch: &[Pose]) -> Vec<Capsule> {
        let Problem { request, settings, .. } = self.problem;
        let radius = settings.max_detour * request.vehicle.width;
        let (low, high) = stretch
            .iter()
            .fold((stretch[0].position(), stretch[0].position()), |(low, high), pose| {
                (low.inf(&pose.position()), high.sup(&pose.position()))
            });
        let (middle, reach) = ((low + high) / 2.0, (high - low).norm() / 2.0 + radius);
        let backing = request.start.pose.driven(-BACKING_ROOM * request.vehicle.length(), 0.0);
        let mut line = [&[backing, request.start.pose], &self.meant.poses()[..]].concat();
        line.dedup_by(|a, b| a.distance(b) < radius / 4.0);
        line.push(self.meant.goal);
        let tube = line.windows(2).map(|pair| Capsule {
            line: Segment { a: pair[0].position(), b: pair[1].position() },
            radius,
        });
        let askew = self.ends().into_iter().filter(|(_, angle)| *angle > ASKEW);
        let discs = askew.map(|(end, _)| Capsule {
            line: Segment { a: end.position(), b: end.position() },
            radius: radius + TURNING_ROOM / request.limits.max_curvature,
        });
        discs.chain(tube).filter(|capsule| capsule.room(middle) > -reach).collect()
    }

    /// The question of a way between the two ends of `window`.
    fn part(&self, route: &Route, window: &RangeInclusive<usize>) -> (Request, Scope<'static>) {
        let (request, from, to) = (self.problem.request, *window.start(), *window.end());
        let is_last = to + 1 == route.waypoints.len();
        let start =
            if from == 0 { request.start } else { State::at_rest(route.waypoints[from].pose) };
        let scope = Scope {
            gears: [route.gear(from.wrapping_sub(1)), route.gear(to)],
            near_goal: is_last.then_some((self.asked_goal, request.goal_tolerance)),
            ..Scope::ANYWHERE
        };
        (request.part(start, if is_last { route.goal } else { route.waypoints[to].pose }), scope)
    }

    /// A path between the two ends of `window` that costs less than `to_beat`.
    fn search(
        &self,
        route: &Route,
        window: &RangeInclusive<usize>,
        max_nodes: u32,
        to_beat: f64,
    ) -> Option<Vec<Pose>> {
        let Problem { world, corridor, budget, .. } = self.problem;
        let (part, scope) = self.part(route, window);
        let start = part.start;
        let area = self.area(&[&route.poses()[window.clone()], &[start.pose, part.goal]].concat());
        let inside = corridor.map(|corridor| (corridor, corridor.enter(start.pose.position())));
        let cursor = Cell::new(inside.map_or(0, |(_, (cursor, _))| cursor));
        let contains = |point: Vec2, slack: f64| {
            area.iter().any(|capsule| capsule.room(point) >= -slack)
                && inside.is_none_or(|(corridor, (_, excess))| {
                    let mut moved = cursor.get();
                    let capsule = corridor.around(point, &mut moved);
                    cursor.set(moved);
                    let narrower = Capsule { radius: CORRIDOR_SHARE * capsule.radius, ..*capsule };
                    narrower.room(point) >= -slack - excess
                })
        };
        let scope = Scope { area: Some(&contains), to_beat, ..scope };
        let settings = SearchSettings {
            max_nodes: max_nodes.min(self.settings.max_nodes),
            ..self.settings.clone()
        };
        search_within(&part, world, &settings, budget, scope).ok()
    }
}
