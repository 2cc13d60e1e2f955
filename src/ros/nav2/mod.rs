//! Nav2's four actions, served by the planner node. Each has one goal at a time.

mod convert;
mod inbox;
mod server;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::thread::JoinHandle;

use convert::ActionTask;
use inbox::{AcceptedGoal, ActionRequest, GoalEnding};
use r2r::nav2_msgs::action::FollowPath::{Action as FollowPathAction, Feedback};
use r2r::unique_identifier_msgs::msg::UUID;
use server::Server;
use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::Fallible;
use super::planner::PlannerNode;
use crate::node::messages as msg;
use crate::node::nav2::{
    Action, ActionFailure, Cause, FollowPath, GoalProgress, RouteAnswer, Vias,
};
use crate::planning::budget::Cancel;

/// Something for [`Nav2::handle`].
pub(super) struct Nav2Event(Happening);

enum Happening {
    Request(ActionRequest),
    Planned(UUID, Result<RouteAnswer, ActionFailure>),
}

pub(super) struct Nav2 {
    requests: mpsc::Receiver<ActionRequest>,
    thread: JoinHandle<()>,
    follow_path: Arc<Server<FollowPathAction>>,
    /// Each action's goal, with what stops its planning.
    goals: BTreeMap<Action, (AcceptedGoal, Cancel)>,
    plans: JoinSet<Happening>,
    following: FollowPath,
    vias: Vias,
    /// The node's time at the last feedback.
    last_feedback: i64,
}

impl Nav2 {
    pub fn start(planner: &r2r::Node) -> Fallible<Self> {
        let inbox::ActionInbox { follow_path, requests, thread } = inbox::open(planner)?;
        let (goals, plans, following, vias) = Default::default();
        Ok(Self { requests, thread, follow_path, goals, plans, following, vias, last_feedback: 0 })
    }

    pub async fn next(&mut self) -> Fallible<Nav2Event> {
        Ok(Nav2Event(tokio::select! {
            Some(planned) = self.plans.join_next() => planned?,
            request = self.requests.recv() => Happening::Request(request.ok_or("the actions have stopped")?),
        }))
    }

    pub fn handle(&mut self, Nav2Event(happening): Nav2Event, planner: &mut PlannerNode) {
        match happening {
            Happening::Request(ActionRequest::Goal(goal, task)) => self.begin(goal, task, planner),
            Happening::Request(ActionRequest::Cancel(id)) => {
                self.end(&id, GoalEnding::Cancelled, planner)
            }
            Happening::Planned(id, outcome) => self.end(
                &id,
                outcome.map_or_else(GoalEnding::Aborted, GoalEnding::Succeeded),
                planner,
            ),
        }
    }

    /// Gives the planner the path to follow, and the client its feedback or its result.
    pub fn watch(&mut self, planner: &mut PlannerNode) {
        let Some(id) = self.goals.get(&Action::FollowPath).map(|(goal, _)| goal.id.clone()) else {
            return;
        };
        if let Some(car) = planner.node.odometry() {
            self.vias.note(&car.pose);
        }
        if let Some(path) = self.following.due(&planner.node) {
            planner.follow(&path);
        }
        match self.following.progress(&planner.node) {
            GoalProgress::Arrived => {
                self.end(&id, GoalEnding::Succeeded(RouteAnswer::default()), planner)
            }
            GoalProgress::Failed(failure) => self.end(&id, GoalEnding::Aborted(failure), planner),
            GoalProgress::UnderWay { distance, speed } => {
                let now = planner.node.now();
                if !(0..planner.node.period()).contains(&(now - self.last_feedback)) {
                    self.last_feedback = now;
                    self.follow_path.give_feedback(
                        &id,
                        Feedback { distance_to_goal: distance as f32, speed: speed as f32 },
                    );
                }
            }
        }
    }

    /// Aborts every goal, or its client would wait for ever.
    pub fn stop(mut self) {
        self.requests.close();
        let waiting =
            std::iter::from_fn(|| self.requests.try_recv().ok()).filter_map(
                |request| match request {
                    ActionRequest::Goal(goal, _) => Some(goal),
                    ActionRequest::Cancel(_) => None,
                },
            );
        for goal in self.goals.into_values().map(|(goal, _)| goal).chain(waiting) {
            goal.end(GoalEnding::Aborted(ActionFailure::new(
                Cause::Unknown,
                "the planner is shutting down",
            )));
        }
        let _ = self.thread.join();
    }

    /// A goal that cannot be begun is aborted. So is the drive that it was to replace, since a tree
    /// remembers only its newest goal and could not cancel that one.
    fn begin(
        &mut self,
        goal: AcceptedGoal,
        task: Result<ActionTask, ActionFailure>,
        planner: &mut PlannerNode,
    ) {
        let (id, cancel) = (goal.id.clone(), Cancel::default());
        let begun = task.and_then(|task| match task {
            ActionTask::Follow(path, controller_id) => {
                self.following.begin(&planner.node, path, &controller_id)
            }
            ActionTask::Plan(query) => {
                let (job, cancel) = (query.job(&planner.node, &mut self.vias)?, cancel.clone());
                self.plans.spawn_blocking(move || Happening::Planned(id, job.run(&cancel)));
                Ok(())
            }
        });
        if let Err(failure) = begun {
            let old = self.goals.get(&goal.action).filter(|_| goal.action == Action::FollowPath);
            if let Some(id) = old.map(|(old, _)| old.id.clone()) {
                self.end(&id, GoalEnding::Aborted(failure.clone()), planner);
            }
            return conclude(goal, GoalEnding::Aborted(failure), planner);
        }
        if let Some((old, cancel)) = self.goals.insert(goal.action, (goal, cancel)) {
            cancel.cancel();
            old.end(GoalEnding::Aborted(ActionFailure::new(
                Cause::Replaced,
                "a newer goal has replaced it",
            )));
        }
    }

    fn end(&mut self, id: &UUID, ending: GoalEnding, planner: &mut PlannerNode) {
        let found =
            self.goals.values().find(|(goal, _)| goal.id == *id).map(|(goal, _)| goal.action);
        let Some((goal, cancel)) = found.and_then(|action| self.goals.remove(&action)) else {
            return;
        };
        cancel.cancel();
        if goal.action == Action::FollowPath {
            let has_arrived = matches!(ending, GoalEnding::Succeeded(_));
            self.following.end(&planner.node, has_arrived);
            if has_arrived {
                self.vias = Vias::default();
            } else {
                planner.follow(&msg::Path::default());
            }
        }
        conclude(goal, ending, planner);
    }
}

/// The cause goes to the console too, since Humble's results cannot hold it.
fn conclude(goal: AcceptedGoal, ending: GoalEnding, planner: &mut PlannerNode) {
    if let GoalEnding::Aborted(failure) = &ending {
        planner.log.warn(&format!("{:?} aborted", goal.action), &failure.detail);
    }
    goal.end(ending);
}
