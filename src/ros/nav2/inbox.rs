//! The thread that answers Nav2's clients. They allow 20 ms, so it has a ROS node of its own, and
//! waits neither for the planner nor behind a cloud.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use futures::stream::{self, BoxStream};
use futures::{FutureExt, StreamExt};
use r2r::nav2_msgs::action::{ComputePathThroughPoses, ComputePathToPose, FollowPath, SmoothPath};
use r2r::unique_identifier_msgs::msg::UUID;
use tokio::sync::mpsc;

use super::convert::{ActionTask, Nav2Action, failed};
use super::server::{Asked, GoalState, Server};
use crate::node::nav2::{Action, ActionFailure, RouteAnswer};
use crate::ros::Fallible;

/// How often the thread looks whether it is still wanted.
const POLL: Duration = Duration::from_millis(100);

/// How many requests may wait for the planner, before the clients must.
const QUEUE: usize = 32;

/// How a goal ends.
pub(super) enum GoalEnding {
    Succeeded(RouteAnswer),
    Cancelled,
    Aborted(ActionFailure),
}

/// Tells a goal's client how it ended.
type Reply = Box<dyn FnOnce(&UUID, GoalEnding) + Send>;

/// A goal that has been accepted.
pub(super) struct AcceptedGoal {
    pub action: Action,
    pub id: UUID,
    end: Reply,
}

impl AcceptedGoal {
    pub fn end(self, ending: GoalEnding) {
        (self.end)(&self.id, ending);
    }
}

pub(super) enum ActionRequest {
    Goal(AcceptedGoal, Result<ActionTask, ActionFailure>),
    Cancel(UUID),
}

/// The running servers.
pub(super) struct ActionInbox {
    pub follow_path: Arc<Server<FollowPath::Action>>,
    pub requests: mpsc::Receiver<ActionRequest>,
    /// It ends when `requests` is dropped.
    pub thread: thread::JoinHandle<()>,
}

/// Offers the four actions under the name of `planner`.
pub(super) fn open(planner: &r2r::Node) -> Fallible<ActionInbox> {
    let (name, prefix) = (planner.name()? + "_actions", planner.fully_qualified_name()?);
    let mut node = r2r::Node::create(r2r::Context::create()?, &name, "")?;
    let (follow_path, following) = offer::<FollowPath::Action>(&mut node, &prefix)?;
    let mut requests = stream::select_all([
        following,
        offer::<ComputePathToPose::Action>(&mut node, &prefix)?.1,
        offer::<ComputePathThroughPoses::Action>(&mut node, &prefix)?.1,
        offer::<SmoothPath::Action>(&mut node, &prefix)?.1,
    ]);
    let (sender, receiver) = mpsc::channel(QUEUE);
    let thread = thread::spawn(move || {
        while !sender.is_closed() {
            node.spin_once(POLL);
            while let Some(Some(request)) = requests.next().now_or_never() {
                let _ = sender.blocking_send(request);
            }
        }
    });
    Ok(ActionInbox { follow_path, requests: receiver, thread })
}

fn offer<A: Nav2Action>(
    node: &mut r2r::Node,
    prefix: &str,
) -> Fallible<(Arc<Server<A>>, BoxStream<'static, ActionRequest>)> {
    let (server, asked) = Server::<A>::offer(node, &format!("{prefix}/{}", A::NAME))?;
    let shared = server.clone();
    let request = move |asked| match asked {
        Asked::Cancel(id) => ActionRequest::Cancel(id),
        Asked::Goal(id, goal) => {
            let server = shared.clone();
            let end = Box::new(move |id: &UUID, ending| match ending {
                GoalEnding::Succeeded(answer) => {
                    server.end(id, GoalState::Succeeded, A::result(answer))
                }
                GoalEnding::Cancelled => server.end(id, GoalState::Cancelled, Default::default()),
                GoalEnding::Aborted(failure) => {
                    server.end(id, GoalState::Aborted, failed(A::ACTION, &failure))
                }
            });
            ActionRequest::Goal(AcceptedGoal { action: A::ACTION, id, end }, A::task(goal))
        }
    };
    Ok((server, asked.map(request).boxed()))
}
