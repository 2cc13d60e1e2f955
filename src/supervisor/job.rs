//! One search for a line, handed out to be run wherever the caller likes.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::line::LineEnd;
use crate::model::geometry::{Pose, length};
use crate::model::refusal::{Reason, Refusal};
use crate::model::request::Request;
use crate::model::world::World;
use crate::planning::budget::Cancel;
use crate::planning::{Outcome, PlanSettings, plan};
use crate::verify::Verified;

/// vehicle lengths before what blocks a route at which a plan for part of it ends: at first, and
/// each time that is refused.
const BACK_OFF: [f64; 3] = [0.3, 1.0, 2.0];

/// A line to be planned. The supervisor hands out no other until this one has come back.
#[derive(Debug)]
pub(crate) struct PlanJob {
    /// Tried in this order until one is answered with no needless stop.
    pub(super) attempts: Vec<Attempt>,
    /// The number of the attempt that is the question as it stands. If none is answered, its refusal
    /// is reported.
    pub(super) plain: usize,
    /// Whether a line for part of a route that is blocked is of use.
    pub(super) takes_part: bool,
    pub(super) settings: PlanSettings,
    pub(super) start: f64,
    pub(super) ticket: Ticket,
}

#[derive(Clone, Debug)]
pub(super) struct Attempt {
    pub request: Request,
    pub world: World,
    pub end: LineEnd,
    /// The least `comfort_margin` to plan it with.
    pub comfort_margin: Option<f64>,
    /// What its plan lacks of the question as it stands.
    pub concession: Option<&'static str>,
}

/// Ties a result to the job that the supervisor waits for, and cancels that job.
pub(super) type Ticket = std::sync::Arc<Cancel>;

/// A job that has been run.
#[derive(Debug)]
pub(crate) struct FinishedPlan {
    pub(super) ticket: Ticket,
    pub(super) report: Report,
    /// The plan to take the line from. If it is for part of the route, the report has the refusal.
    pub(super) found: Option<(Verified, LineEnd)>,
    /// A pose of each stretch of the path that is blocked, and that the plan goes round.
    pub(super) avoided: Vec<Pose>,
}

/// A plan with all that it was made from.
#[derive(Clone, Debug)]
pub(crate) struct Report {
    pub request: Request,
    pub world: World,
    pub settings: PlanSettings,
    /// The time that time 0 of the world and of the plan stands for.
    pub start: f64,
    /// The planner's answer, or the message of its panic.
    pub outcome: Result<Outcome, String>,
    /// What the plan lacks of the request, if it answers an easier one.
    pub concession: Option<&'static str>,
    /// The attempt before this one failed in the same way on the same route.
    pub repeated: bool,
}

impl PlanJob {
    /// Plans on the calling thread. A panic ends here, and is part of the result.
    pub fn run(self) -> Box<FinishedPlan> {
        self.run_with(plan)
    }

    pub fn run_with(
        mut self,
        planner: impl Fn(&Request, &World, &PlanSettings, &Cancel) -> Outcome,
    ) -> Box<FinishedPlan> {
        let plan = |request: &Request, world: &World, comfort_margin: Option<f64>| {
            let mut settings = self.settings.clone();
            settings.optimizer.comfort_margin =
                settings.optimizer.comfort_margin.max(comfort_margin.unwrap_or(0.0));
            planner(request, world, &settings, &self.ticket)
        };
        // The planner only reads its arguments, so a panic leaves nothing half changed.
        let (outcome, found, concession) =
            match catch_unwind(AssertUnwindSafe(|| self.try_all(&plan))) {
                Ok((outcome, found, concession)) => (Ok(outcome), found, concession),
                Err(panic) => {
                    let text = panic.downcast_ref::<String>().map(String::as_str);
                    let text = text.or(panic.downcast_ref::<&str>().copied());
                    (Err(text.unwrap_or("no message").to_owned()), None, None)
                }
            };
        let Attempt { request, world, .. } = self.attempts.swap_remove(self.plain);
        let is_whole = outcome.as_ref().is_ok_and(|outcome| outcome.result.is_ok());
        let avoided = if is_whole { blocked_stretches(&request, &world) } else { Vec::new() };
        let Self { settings, start, ticket, .. } = self;
        let report =
            Report { request, world, settings, start, outcome, concession, repeated: false };
        Box::new(FinishedPlan { ticket, report, found, avoided })
    }

    fn try_all(
        &self,
        plan: &impl Fn(&Request, &World, Option<f64>) -> Outcome,
    ) -> (Outcome, Option<(Verified, LineEnd)>, Option<&'static str>) {
        let mut outcomes = Vec::new();
        for Attempt { request, world, comfort_margin, .. } in &self.attempts {
            outcomes.push(plan(request, world, *comfort_margin));
            if outcomes.last().is_some_and(Outcome::is_smooth) {
                break;
            }
        }
        let best = (outcomes.iter().position(Outcome::is_smooth))
            .or_else(|| outcomes.iter().position(|outcome| outcome.result.is_ok()));
        let outcome = outcomes.swap_remove(best.unwrap_or(self.plain));
        if let (Some(best), Ok(found)) = (best, outcome.result.clone()) {
            let Attempt { end, concession, .. } = &self.attempts[best];
            return (outcome, Some((found, end.clone())), *concession);
        }
        let refusal = outcome.result.as_ref().err().filter(|_| self.takes_part);
        let found = refusal.and_then(|refusal| {
            self.plan_part(refusal.clone(), &|request, world| plan(request, world, None))
        });
        (outcome, found, None)
    }

    /// Plans up to a little before the place of `refusal`.
    fn plan_part(
        &self,
        mut refusal: Refusal,
        plan: &impl Fn(&Request, &World) -> Outcome,
    ) -> Option<(Verified, LineEnd)> {
        let attempt = self.attempts.iter().find(|attempt| !attempt.request.path.is_empty())?;
        let (mut request, world) =
            (attempt.request.clone(), self.attempts[self.plain].world.without_movers());
        request.approach = 0.0;
        let whole = request.route.as_ref()?.poses();
        let (mut cause, mut room, mut path) = (refusal.clone(), 0.0, &whole[..]);
        for back_off in BACK_OFF {
            let blocked = blocked_pose(path, &request, &world, &refusal)?;
            let (mut last, mut backed) = (blocked, 0.0);
            while backed < back_off * request.vehicle.length() {
                last = last.checked_sub(1).filter(|&last| last > 0)?;
                backed += path[last].distance(&path[last + 1]);
            }
            if refusal.reason == Reason::PathBlocked
                && length(&path[blocked..]) > request.vehicle.length()
            {
                (cause, room) = (refusal, 0.0);
            }
            room += backed;
            let left = length(&whole[last..]) + attempt.end.left();
            (request.goal, path) = (path[last], &path[..=last]);
            request.route.as_mut()?.waypoints.truncate(last + 1);
            match plan(&request, &world).result {
                Ok(part) => return Some((part, LineEnd::Blocked { left, room, cause })),
                Err(other) => refusal = other,
            }
        }
        None
    }
}

/// The number of the last pose of the path that `refusal` leaves some hope of reaching.
fn blocked_pose(
    path: &[Pose],
    request: &Request,
    world: &World,
    refusal: &Refusal,
) -> Option<usize> {
    let clearance = request.limits.min_clearance;
    let is_free =
        |pose: &Pose| world.gap(&pose.frame(), request.body(), 2.0 * clearance + 1.0) > clearance;
    let place = refusal.pose.filter(|_| refusal.reason != Reason::StartInCollision)?;
    let nearest = match refusal.reason {
        Reason::GoalInCollision => path.len() - 1,
        _ => (0..path.len())
            .min_by(|&a, &b| path[a].distance(&place).total_cmp(&path[b].distance(&place)))?,
    };
    path[..=nearest].iter().rposition(is_free)
}

/// The middle pose of each of the first few stretches of the route on which the body has no room.
fn blocked_stretches(request: &Request, world: &World) -> Vec<Pose> {
    const MOST: usize = 8;
    let clearance = request.limits.min_clearance;
    let poses = request.route.iter().flat_map(|route| route.poses());
    let poses: Vec<_> = poses
        .map(|pose| (pose, world.gap(&pose.frame(), request.body(), clearance + 1e-3) <= clearance))
        .collect();
    let blocked = poses.chunk_by(|a, b| a.1 == b.1).filter(|stretch| stretch[0].1);
    blocked.map(|stretch| stretch[stretch.len() / 2].0).take(MOST).collect()
}
