//! One plan, handed out to be run wherever the caller likes.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::model::request::Request;
use crate::model::world::World;
use crate::planning::budget::Cancel;
use crate::planning::{Outcome, PlanSettings, plan};

/// A plan to be made. The supervisor hands out no other until this one has come back.
#[derive(Debug)]
pub(crate) struct PlanJob {
    pub(super) request: Request,
    pub(super) world: World,
    pub(super) settings: PlanSettings,
    pub(super) start: f64,
    pub(super) ticket: Ticket,
}

/// Ties a result to the job that the supervisor waits for, and cancels that job.
pub(super) type Ticket = std::sync::Arc<Cancel>;

/// A job that has been run.
#[derive(Debug)]
pub(crate) struct Finished {
    pub(super) ticket: Ticket,
    pub(super) report: Report,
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
    /// The attempt before this one failed in the same way on the same route.
    pub repeated: bool,
}

impl PlanJob {
    /// Plans on the calling thread. A panic ends here, and is part of the result.
    pub fn run(self) -> Box<Finished> {
        self.run_with(plan)
    }

    pub fn run_with(
        self,
        planner: impl FnOnce(&Request, &World, &PlanSettings, &Cancel) -> Outcome,
    ) -> Box<Finished> {
        let Self { request, world, settings, start, ticket } = self;
        // The planner only reads its arguments, so a panic leaves nothing half changed.
        let work = AssertUnwindSafe(|| planner(&request, &world, &settings, &ticket));
        let outcome = catch_unwind(work).map_err(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message").to_owned()
        });
        let report = Report { request, world, settings, start, outcome, repeated: false };
        Box::new(Finished { ticket, report })
    }
}
