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

use super::convert::{Nav2Action, Task, failed};
use super::server::{Asked, Server, Status};
use crate::node::nav2::{Action, Answer, Failure};
use crate::ros::Fallible;

/// How often the thread looks whether it is still wanted.
const POLL: Duration = Duration::from_millis(100);

/// How many requests may wait for the planner, before the clients must.
const QUEUE: usize = 32;

/// How a goal ends.
pub(super) enum Ending {
    Succeeded(Answer),
    Cancelled,
    Aborted(Failure),
}

/// Tells a goal's client how it ended.
type Reply = Box<dyn FnOnce(&UUID, Ending) + Send>;

/// A goal that has been accepted.
pub(super) struct Goal {
    pub action: Action,
    pub id: UUID,
    end: Reply,
}

impl Goal {
    pub fn end(self, ending: Ending) {
        (self.end)(&self.id, ending);
    }
}

pub(super) enum Request {
    Goal(Goal, Result<Task, Failure>),
    Cancel(UUID),
}

/// The running servers.
pub(super) struct Inbox {
    pub follow_path: Arc<Server<FollowPath::Action>>,
    pub requests: mpsc::Receiver<Request>,
    /// It ends when `requests` is dropped.
    pub thread: thread::JoinHandle<()>,
}

/// Offers the four actions under the name of `planner`.
pub(super) fn open(planner: &r2r::Node) -> Fallible<Inbox> {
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
    Ok(Inbox { follow_path, requests: receiver, thread })
}

fn offer<A: Nav2Action>(
    node: &mut r2r::Node,
    prefix: &str,
) -> Fallible<(Arc<Server<A>>, BoxStream<'static, Request>)> {
    let (server, asked) = Server::<A>::offer(node, &format!("{prefix}/{}", A::NAME))?;
    let shared = server.clone();
    let request = move |asked| match asked {
        Asked::Cancel(id) => Request::Cancel(id),
        Asked::Goal(id, goal) => {
            let server = shared.clone();
            let end = Box::new(move |id: &UUID, ending| match ending {
                Ending::Succeeded(answer) => server.end(id, Status::Succeeded, A::result(answer)),
                Ending::Cancelled => server.end(id, Status::Cancelled, Default::default()),
                Ending::Aborted(failure) => {
                    server.end(id, Status::Aborted, failed(A::ACTION, &failure))
                }
            });
            Request::Goal(Goal { action: A::ACTION, id, end }, A::task(goal))
        }
    };
    Ok((server, asked.map(request).boxed()))
}
