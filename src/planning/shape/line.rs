//! Keeps the spline with the route: within `max_detour` of it, on its line where that is asked
//! for, and inside its corridor.

use super::Shape;
use super::constraints::{SpanOnRoute, Violation, worse};
use super::cost::DeviationLimit;
use super::tuning::{
    CORRIDOR_COMFORT, CORRIDOR_SHARE, CUSP_STIFFNESS, DEVIATION_STIFFNESS, LINE_SHARE,
    LINE_STEPS_PER_SPAN, REJOIN_SECONDS, SIDESTEP_RADII, WAYPOINT_STEP,
};
use crate::model::geometry::{Frame, Pose, Segment, Vec2, left_of};
use crate::model::refusal::Reason;
use crate::model::spline::Basis;
use crate::planning::problem::Problem;
use crate::planning::reference::{ReferenceLeg, swerve_length};

const PLACES: [Basis; 3] = [Basis::at(0.0), Basis::at(0.5), Basis::at(1.0)];

/// One leg of the route as a polyline.
#[derive(Clone, Debug)]
pub(super) struct Polyline {
    points: Vec<Vec2>,
    /// How far along each point is, in any unit.
    distances: Vec<f64>,
    /// Whether `line_tolerance` holds at each point. Empty if it holds nowhere.
    held: Vec<bool>,
}

impl Polyline {
    /// A line that is only to be kept near.
    pub fn through(stations: &[Frame]) -> Self {
        let distances = (0..stations.len()).map(|index| index as f64).collect();
        Self {
            points: stations.iter().map(|frame| frame.origin).collect(),
            distances,
            held: Vec::new(),
        }
    }

    /// A line that is to be held, but for the stretches in which the car gets onto it, or round
    /// something on it. There the car needs its usual freedom, or it would swerve at full lock.
    pub fn held(leg: &ReferenceLeg, is_first: bool, spacing: f64, problem: &Problem) -> Self {
        let Problem { request, world, origin, .. } = *problem;
        let (vehicle, limits, waypoints) = (&request.vehicle, &request.limits, &leg.waypoints);
        let (mut poses, mut held) = (vec![waypoints[0].pose], vec![waypoints[0].is_given()]);
        let mut distances = vec![0.0];
        for pair in waypoints.windows(2) {
            let (from, to) = (&pair[0].pose, &pair[1].pose);
            let (length, before) = (from.distance(to), distances[distances.len() - 1]);
            let is_curve = length <= WAYPOINT_STEP * vehicle.wheelbase;
            let parts = (LINE_STEPS_PER_SPAN * length / spacing).ceil().max(1.0);
            for share in (1..=parts as usize).map(|part| part as f64 / parts) {
                poses.push(if is_curve {
                    from.along_arc(to, share)
                } else {
                    from.towards(to, share)
                });
                distances.push(before + share * length);
                held.push(pair[1].is_given());
            }
        }
        let mut release = |at: f64, reach: f64| {
            let [from, to] =
                [at - reach, at + reach].map(|s| distances.partition_point(|d| *d < s));
            held[from..to].fill(false);
        };
        let last = poses.len() - 1;
        for (end, index) in [(0, 0), (1, last)] {
            let error = poses[index].relative(&leg.ends[end]);
            let error_size = error.y.abs() + error.yaw.abs() * vehicle.wheelbase;
            if error_size > problem.settings.line_tolerance {
                let speed = if is_first && end == 0 { request.start.speed.abs() } else { 0.0 };
                release(distances[index], swerve_length(&error, request) + REJOIN_SECONDS * speed);
            }
        }
        let (body, mut next) = (request.body(), 0.0);
        let is_blocked = |pose: &Pose| {
            let (frame, needed) = (pose.frame().shifted(origin), limits.min_clearance);
            world.clearance(&frame, body, needed + vehicle.width / 100.0) <= needed
        };
        for (pose, &distance) in poses.iter().zip(&distances) {
            if distance >= next {
                next = distance + spacing / 2.0;
                if is_blocked(pose) {
                    release(distance, SIDESTEP_RADII / limits.max_curvature);
                }
            }
        }
        Self { points: poses.iter().map(Pose::position).collect(), distances, held }
    }

    /// The segment that lies `share` of the way along.
    pub fn segment_at(&self, share: f64) -> usize {
        let at = share * self.distances[self.segments()];
        self.distances[1..self.segments()].partition_point(|distance| *distance <= at)
    }

    fn segments(&self) -> usize {
        self.points.len() - 1
    }

    fn segment(&self, index: usize) -> Segment {
        Segment { a: self.points[index], b: self.points[index + 1] }
    }

    /// Moves `index` along the line to the segment nearest to `point`, and returns its nearest point.
    fn nearest(&self, point: Vec2, index: &mut usize) -> Vec2 {
        let distance = |i: usize| (self.segment(i).nearest(point) - point).norm_squared();
        while let Some(nearer) = [index.wrapping_sub(1), *index + 1]
            .into_iter()
            .find(|&i| i < self.segments() && distance(i) < distance(*index))
        {
            *index = nearer;
        }
        self.segment(*index).nearest(point)
    }
}

impl Shape<'_> {
    /// The route stays the user's: a knot that nears the edge of the tube round it is held back.
    pub(super) fn tie_to_line(&mut self, place: &SpanOnRoute) {
        let Problem { request, settings, .. } = self.problem;
        let (line, width) = (&self.lines[place.leg], request.vehicle.width);
        let (span, limits) = (&self.cost.spans[place.number], &mut self.cost.deviation_limits);
        let mut limit = |at: usize, point, outward, slack, scale| {
            let weights = PLACES[at].position;
            limits.push(DeviationLimit {
                span: place.number,
                weights,
                point,
                outward,
                slack,
                scale,
            });
        };
        let (detour, knot) = (settings.max_detour * width, place.frames[0].origin);
        let (mut segment, free) =
            (self.nearest_segments[place.number], (detour - self.resolution.reach()).max(1e-9));
        if !line.held.is_empty() || (knot - line.points[segment]).norm_squared() > free * free {
            let foot = line.nearest(knot, &mut segment);
            self.nearest_segments[place.number] = segment;
            if let Some(outward) = (knot - foot).try_normalize(free) {
                limit(0, foot, outward, detour, DEVIATION_STIFFNESS / width);
            }
        }

        let band = LINE_SHARE * settings.line_tolerance;
        for (at, frame) in place.frames[..2].iter().enumerate().filter(|_| !line.held.is_empty()) {
            let foot = line.nearest(frame.origin, &mut segment);
            if line.held[segment] && place.route[0] >= self.free_run {
                // The pull grows no further outside the tolerance, so that limits win over it.
                let left = left_of(frame.axis);
                let excess = ((frame.origin - foot).dot(&left).abs() - band).max(band);
                let scale = (self.cost.line_pull * span.length
                    / (self.cost.radius * width * excess))
                    .sqrt();
                limit(at, foot, left, band, scale);
                limit(at, foot, -left, band, scale);
            }
        }

        let leg = &self.route[place.leg];
        let is_given = leg.waypoints.last().is_some_and(|waypoint| waypoint.is_given());
        if span.is_last && place.leg + 1 < self.route.len() && is_given {
            let cusp = leg.ends[1].frame();
            let (onward, slack) = (cusp.axis * leg.gear.sign(), band.min(detour));
            limit(
                2,
                cusp.origin,
                -onward,
                slack,
                CUSP_STIFFNESS / slack.clamp(width / 100.0, width),
            );
            if band.is_finite() {
                limit(
                    2,
                    cusp.origin,
                    onward,
                    band,
                    CUSP_STIFFNESS / band.clamp(width / 100.0, width),
                );
            }
        }
    }

    /// `inside` is the corridor's cursor, and the m that the car may still be outside it.
    pub(super) fn check_corridor(
        &mut self,
        place: &SpanOnRoute,
        inside: &mut (usize, f64),
    ) -> Option<Violation> {
        let Problem { request, corridor, origin, .. } = self.problem;
        let (corridor, (cursor, excess), mut worst) = (corridor?, inside, None);
        let span = &mut self.cost.spans[place.number];
        let waypoints = &self.route[place.leg].waypoints;
        let share = place.run[0] / (place.run[0] + span.length + place.run[1]);
        let source =
            waypoints.get((share * waypoints.len() as f64) as usize).and_then(|w| w.source);
        for (at, frame) in place.frames[..2].iter().enumerate() {
            let capsule = corridor.near(origin + frame.origin, source.filter(|_| at == 0), cursor);
            if at == 0 && place.number > 0 {
                *excess = capsule.excess_after(origin + frame.origin, *excess);
            }
            let foot = capsule.line.nearest(origin + frame.origin) - origin;
            let (offset, radius) = (frame.origin - foot, capsule.radius);
            let unit = radius.clamp(request.vehicle.width / 100.0, request.vehicle.width);
            let left = left_of(frame.axis);
            let side = offset.try_normalize(radius / 2.0).unwrap_or(left);
            let hinges = [
                (CORRIDOR_SHARE, span.corridor_stiffness),
                (LINE_SHARE, CORRIDOR_COMFORT * (span.length / self.cost.radius).sqrt()),
            ];
            for (outward, (share, stiffness)) in hinges.iter().flat_map(|h| [(side, h), (-side, h)])
            {
                let slack = share * radius + *excess;
                if offset.dot(&outward) + self.resolution.reach() > slack {
                    self.cost.deviation_limits.push(DeviationLimit {
                        span: place.number,
                        weights: PLACES[at].position,
                        point: foot,
                        outward,
                        slack,
                        scale: stiffness / unit,
                    });
                }
            }
            span.is_hemmed_in |= offset.norm() > CORRIDOR_SHARE * radius + *excess;
            // Half of the rest is left for what the spline does between these places. Next to the
            // start and the goal, which cannot move, there may be no room for that.
            let is_at_end = place.route.iter().any(|distance| *distance < 1.5 * span.length);
            let share = if is_at_end || *excess > 0.0 { 1.0 } else { (1.0 + CORRIDOR_SHARE) / 2.0 };
            let lack = offset.norm() - share * radius - *excess;
            if lack > 0.0 {
                let size = lack / request.vehicle.width;
                worst = worse(
                    worst,
                    Some(Violation { reason: Reason::PathDeviation, frame: *frame, size }),
                );
            }
        }
        worst
    }
}
