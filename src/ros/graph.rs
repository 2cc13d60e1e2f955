//! Subscriptions, and the thread that takes their messages from the middleware.

use std::any::Any;
use std::panic;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use futures::stream::{BoxStream, SelectAll};
use futures::{FutureExt, StreamExt};
use r2r::QosProfile;
use r2r::qos::{DurabilityPolicy, ReliabilityPolicy};
use tokio::sync::mpsc;

use super::echoes::Echoes;
use super::{Fallible, arguments, logging};

/// How long the thread waits for a message before it looks at the rest of its work.
const POLL: Duration = Duration::from_millis(50);

/// The history for a topic that several sensors may fire on at once.
pub(super) const SENSORS: usize = 4;

/// Reliable and volatile: what most topics are.
pub(crate) fn reliable(depth: usize) -> QosProfile {
    QosProfile::default().keep_last(depth).reliable().volatile()
}

/// The last `depth` messages also reach those who subscribe later.
pub(crate) fn latched(depth: usize) -> QosProfile {
    reliable(depth).transient_local()
}

/// As a subscription, it matches every publisher.
pub(crate) fn best_effort(depth: usize) -> QosProfile {
    reliable(depth).best_effort()
}

/// A node that is being set up. Each of its topics has a key of type `K`.
pub(crate) struct Graph<K> {
    pub node: r2r::Node,
    topics: Vec<SubscribedTopic<K>>,
    /// Each message with the numbers of its topic and of its subscription to that.
    streams: SelectAll<BoxStream<'static, (usize, usize, Vec<u8>)>>,
    /// The subscriptions that no publisher has called for yet: the number of each one's topic, the
    /// full names that it may have, and the profile.
    standby: Vec<(usize, Vec<String>, QosProfile)>,
}

struct SubscribedTopic<K> {
    key: K,
    name: String,
    kind: &'static str,
    subscriptions: usize,
    echoes: Echoes,
}

impl<K: Copy + Send + 'static> Graph<K> {
    pub fn new(name: &str) -> Fallible<Self> {
        let context = start_ros()?;
        let mut node = r2r::Node::create(context, name, "")?;
        logging::attach(&mut node)?;
        Ok(Self { node, topics: Vec::new(), streams: SelectAll::new(), standby: Vec::new() })
    }

    /// Subscribes once with each profile, since no one profile gets the best of every publisher.
    /// A message that several of them hear is delivered once.
    pub fn subscribe(
        &mut self,
        key: K,
        name: &str,
        kind: &'static str,
        profiles: &[QosProfile],
    ) -> Fallible {
        self.topics.push(SubscribedTopic {
            key,
            name: name.into(),
            kind,
            subscriptions: 0,
            echoes: Echoes::default(),
        });
        profiles.iter().try_for_each(|profile| self.add(self.topics.len() - 1, profile.clone()))
    }

    /// Adds a subscription to the topic `name` for each of `profiles`, once a publisher of its kind
    /// appears. Until then it would only copy each message again, and `ros2 doctor` would fault it.
    pub fn stand_by(&mut self, name: &str, profiles: Vec<QosProfile>) -> Fallible {
        let names =
            arguments::full_names(name, &self.node.fully_qualified_name()?, &arguments::all());
        if let Some(topic) = self.topics.iter().position(|topic| topic.name == name) {
            self.standby
                .extend(profiles.into_iter().map(|profile| (topic, names.clone(), profile)));
        }
        Ok(())
    }

    /// Whether any node publishes on `topic`, which this one has not remapped.
    pub fn is_published(&self, topic: &str) -> Fallible<bool> {
        let names = arguments::full_names(topic, &self.node.fully_qualified_name()?, &[]);
        Ok(!self.node.get_publishers_info_by_topic(&names[0], false)?.is_empty())
    }

    /// Starts taking messages.
    ///
    /// r2r drops the newest message when its own queue is full, so that queue is emptied after
    /// every spin. While the inbox is full this thread waits, and the middleware drops the oldest.
    pub fn spin(mut self) -> Inbox<K> {
        let (sender, messages) = mpsc::channel(4);
        let closed = Arc::new(AtomicBool::new(false));
        let is_closed = closed.clone();
        let thread = thread::spawn(move || {
            let mut looked = Instant::now();
            while !is_closed.load(Ordering::Relaxed) {
                self.node.spin_once(POLL);
                while let Some(message) = self.take() {
                    let _ = sender.blocking_send(message);
                }
                if looked.elapsed() >= POLL {
                    looked = Instant::now();
                    self.meet_publishers();
                }
            }
        });
        Inbox { messages, closed, thread: Some(thread) }
    }

    fn add(&mut self, index: usize, profile: QosProfile) -> Fallible {
        let SubscribedTopic { name, kind, subscriptions, .. } = &mut self.topics[index];
        let stream = (self.node.subscribe_raw(name, kind, profile))
            .map_err(|error| format!("cannot subscribe to {name}: {error}"))?;
        let number = *subscriptions;
        self.streams.push(stream.map(move |bytes| (index, number, bytes)).boxed());
        *subscriptions += 1;
        Ok(())
    }

    /// The next message that is waiting and is no echo.
    fn take(&mut self) -> Option<(K, Vec<u8>)> {
        loop {
            let (index, subscription, bytes) = self.streams.next().now_or_never()??;
            let topic = &mut self.topics[index];
            if topic.subscriptions == 1 || !topic.echoes.is_echo(subscription, &bytes) {
                return Some((topic.key, bytes));
            }
        }
    }

    fn meet_publishers(&mut self) {
        let kind = |profile: &QosProfile| {
            let is_reliable = profile.reliability == ReliabilityPolicy::Reliable;
            (is_reliable, is_reliable && profile.durability == DurabilityPolicy::TransientLocal)
        };
        // A graph that cannot be read may hold one.
        let is_needed = |name: &String, profile: &QosProfile| {
            self.node.get_publishers_info_by_topic(name, false).map_or(true, |publishers| {
                publishers.iter().any(|one| kind(&one.qos_profile) == kind(profile))
            })
        };
        let met: Vec<_> = (self.standby)
            .extract_if(.., |(_, names, profile)| names.iter().any(|name| is_needed(name, profile)))
            .collect();
        for (topic, _, profile) in met {
            if let Err(error) = self.add(topic, profile) {
                tracing::error!("{error}");
            }
        }
    }
}

/// r2r panics if ROS refuses the command line, so the panic is kept quiet and becomes the error.
fn start_ros() -> Fallible<r2r::Context> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| ()));
    let outcome = panic::catch_unwind(r2r::Context::create);
    panic::set_hook(hook);
    let refusal = |panic: Box<dyn Any + Send>| {
        let said = panic.downcast_ref::<String>().map_or("", String::as_str);
        arguments::fault_in_files(&arguments::all())
            .unwrap_or_else(|| format!("ROS refuses the arguments: {said}"))
    };
    Ok(outcome.map_err(refusal)?.map_err(|error| format!("cannot start ROS: {error}"))?)
}

/// The messages of a running node. Dropping it takes the node off the graph.
pub(crate) struct Inbox<K> {
    messages: mpsc::Receiver<(K, Vec<u8>)>,
    closed: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl<K> Inbox<K> {
    pub async fn next(&mut self) -> Fallible<(K, Vec<u8>)> {
        Ok(self.messages.recv().await.ok_or("the middleware has stopped")?)
    }
}

impl<K> Drop for Inbox<K> {
    fn drop(&mut self) {
        self.closed.store(true, Ordering::Relaxed);
        self.messages.close();
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
