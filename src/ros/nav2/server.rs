//! An action server, from the three services and two topics that an action is on the wire.
//!
//! r2r's own never forgets a goal, and takes a whole core once the first is due to expire.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use futures::stream::{self, BoxStream, StreamExt};
use r2r::action_msgs::msg::{GoalInfo, GoalStatus, GoalStatusArray};
use r2r::action_msgs::srv::CancelGoal;
use r2r::builtin_interfaces::msg::Time;
use r2r::unique_identifier_msgs::msg::UUID;
use r2r::{Publisher, QosProfile, ServiceRequest, WrappedActionTypeSupport};

use crate::node::messages as msg;
use crate::ros::graph::{latched, reliable};
use crate::ros::{Fallible, system_time};

/// How long the result of a goal is kept.
const KEPT_FOR: Duration = Duration::from_secs(60);
/// The most ended goals that are kept: of those whose result has been fetched, and in all.
const KEPT: (usize, usize) = (4, 128);
/// The most clients that may wait for one result.
const MAX_WAITING: usize = 16;

/// The values of `action_msgs/GoalStatus`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum GoalState {
    Unknown = 0,
    Executing = 2,
    Cancelling = 3,
    Succeeded = 4,
    Cancelled = 5,
    Aborted = 6,
}

/// The return codes of `action_msgs/CancelGoal`.
const CANCEL_ACCEPTED: i8 = 0;
const CANCEL_REJECTED: i8 = 1;
const CANCEL_UNKNOWN: i8 = 2;
const CANCEL_TOO_LATE: i8 = 3;

/// What a client has asked, and has been answered already.
pub(super) enum Asked<G> {
    Goal(UUID, G),
    Cancel(UUID),
}

struct ServedGoal<A: WrappedActionTypeSupport> {
    info: GoalInfo,
    status: GoalState,
    /// With when it ended.
    result: Option<(Instant, A::Result)>,
    waiting: Vec<ServiceRequest<A::GetResult>>,
    is_fetched: bool,
}

struct Goals<A: WrappedActionTypeSupport> {
    /// Oldest first.
    all: VecDeque<ServedGoal<A>>,
    statuses: Publisher<GoalStatusArray>,
    feedback: Publisher<A::FeedbackMessage>,
}

/// The goals of one action. Any thread may end them.
pub(super) struct Server<A: WrappedActionTypeSupport>(Mutex<Goals<A>>);

impl<A> Server<A>
where
    A: WrappedActionTypeSupport<Goal: Send, Result: Send> + 'static,
{
    /// Offers the action `name`. Polling the stream answers the clients. It accepts every goal, since
    /// a rejection cannot say why.
    #[allow(clippy::type_complexity, reason = "a server and its requests")]
    pub fn offer(
        node: &mut r2r::Node,
        name: &str,
    ) -> Fallible<(Arc<Self>, BoxStream<'static, Asked<A::Goal>>)> {
        let (part, qos) =
            (|part: &str| format!("{name}/_action/{part}"), QosProfile::services_default);
        let server = Arc::new(Self(Mutex::new(Goals {
            all: VecDeque::new(),
            statuses: node.create_publisher(&part("status"), latched(1))?,
            feedback: node.create_publisher(&part("feedback"), reliable(10))?,
        })));
        let [for_goals, for_results, for_cancels] = [(); 3].map(|()| server.clone());
        let requests = [
            node.create_service::<A::SendGoal>(&part("send_goal"), qos())?
                .map(move |request| for_goals.accept(request))
                .boxed(),
            node.create_service::<A::GetResult>(&part("get_result"), qos())?
                .map(move |request| for_results.await_result(request))
                .boxed(),
            node.create_service::<CancelGoal::Service>(&part("cancel_goal"), qos())?
                .map(move |request| for_cancels.cancel(request))
                .boxed(),
        ];
        Ok((server, stream::select_all(requests).flat_map(stream::iter).boxed()))
    }

    /// Ends a goal, unless it has ended.
    pub fn end(&self, id: &UUID, status: GoalState, result: A::Result) {
        let mut goals = self.goals();
        let Some(goal) = goals.find(id).filter(|goal| goal.result.is_none()) else { return };
        (goal.status, goal.result) = (status, Some((Instant::now(), result)));
        goal.answer();
        goals.publish();
    }

    pub fn give_feedback(&self, id: &UUID, feedback: A::Feedback) {
        note(self.goals().feedback.publish(&A::make_feedback_msg(id.clone(), feedback)));
    }

    fn accept(&self, mut request: ServiceRequest<A::SendGoal>) -> Vec<Asked<A::Goal>> {
        let (id, goal) = A::destructure_goal_request_msg(std::mem::take(&mut request.message));
        let msg::Time { sec, nanosec } = msg::Time::from_nanos(system_time());
        let mut goals = self.goals();
        let is_new = goals.find(&id).is_none();
        note(request.respond(A::make_goal_response_msg(is_new, Time { sec, nanosec })));
        if !is_new {
            return Vec::new();
        }
        let info = GoalInfo { goal_id: id.clone(), stamp: Time { sec, nanosec } };
        goals.all.push_back(ServedGoal {
            info,
            status: GoalState::Executing,
            result: None,
            waiting: Vec::new(),
            is_fetched: false,
        });
        goals.publish();
        vec![Asked::Goal(id, goal)]
    }

    fn await_result(&self, request: ServiceRequest<A::GetResult>) -> Vec<Asked<A::Goal>> {
        let id = A::destructure_result_request_msg(request.message.clone());
        match self.goals().find(&id).filter(|goal| goal.waiting.len() < MAX_WAITING) {
            Some(goal) => {
                goal.waiting.push(request);
                goal.answer();
            }
            None => note(request.respond(A::make_result_response_msg(
                GoalState::Unknown as i8,
                Default::default(),
            ))),
        }
        Vec::new()
    }

    /// A request names one goal, or all up to a stamp, or both. With neither it means all.
    fn cancel(&self, request: ServiceRequest<CancelGoal::Service>) -> Vec<Asked<A::Goal>> {
        let GoalInfo { goal_id: id, stamp } = request.message.goal_info.clone();
        let (has_id, until) = (id.uuid.iter().any(|&byte| byte != 0), (stamp.sec, stamp.nanosec));
        let is_meant = |GoalInfo { goal_id, stamp }: &GoalInfo| {
            *goal_id == id || (stamp.sec, stamp.nanosec) <= until || !has_id && until == (0, 0)
        };
        let (mut goals, mut goals_canceling) = (self.goals(), Vec::new());
        for goal in
            goals.all.iter_mut().filter(|goal| goal.result.is_none() && is_meant(&goal.info))
        {
            goal.status = GoalState::Cancelling;
            goals_canceling.push(goal.info.clone());
        }
        let return_code = match goals.find(&id) {
            _ if !goals_canceling.is_empty() => CANCEL_ACCEPTED,
            Some(_) => CANCEL_TOO_LATE,
            None if has_id => CANCEL_UNKNOWN,
            None => CANCEL_REJECTED,
        };
        let asked =
            goals_canceling.iter().map(|info| Asked::Cancel(info.goal_id.clone())).collect();
        note(request.respond(CancelGoal::Response { return_code, goals_canceling }));
        goals.publish();
        asked
    }

    fn goals(&self) -> MutexGuard<'_, Goals<A>> {
        self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }
}

impl<A: WrappedActionTypeSupport + 'static> ServedGoal<A> {
    /// Gives the result to those who wait for it, if there is one.
    fn answer(&mut self) {
        let Some((_, result)) = &self.result else { return };
        for request in self.waiting.drain(..) {
            note(request.respond(A::make_result_response_msg(self.status as i8, result.clone())));
            self.is_fetched = true;
        }
    }
}

impl<A: WrappedActionTypeSupport> Goals<A> {
    fn find(&mut self, id: &UUID) -> Option<&mut ServedGoal<A>> {
        self.all.iter_mut().find(|goal| goal.info.goal_id == *id)
    }

    /// Forgets old goals, and publishes the statuses of the others.
    fn publish(&mut self) {
        let mut newer = self.all.len();
        self.all.retain(|goal| {
            newer -= 1;
            let room = if goal.is_fetched { KEPT.0 } else { KEPT.1 };
            goal.result.as_ref().is_none_or(|(ended, _)| newer < room && ended.elapsed() < KEPT_FOR)
        });
        let status = |goal: &ServedGoal<A>| GoalStatus {
            goal_info: goal.info.clone(),
            status: goal.status as i8,
        };
        note(
            self.statuses
                .publish(&GoalStatusArray { status_list: self.all.iter().map(status).collect() }),
        );
    }
}

/// A client that has gone is no reason to stop.
fn note(sent: r2r::Result<()>) {
    if let Err(error) = sent {
        tracing::warn!("cannot answer an action's client: {error}");
    }
}
