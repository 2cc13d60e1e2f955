//! Subscriptions, and the thread that takes their messages from the middleware.

use std::collections::VecDeque;
use std::hash::BuildHasher;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use futures::stream::{self, BoxStream, SelectAll};
use futures::{FutureExt, StreamExt};
use r2r::QosProfile;
use rustc_hash::FxBuildHasher;
use tokio::sync::mpsc;

use super::Fallible;

/// Reliable and volatile: what most topics are.
pub(super) fn reliable(depth: usize) -> QosProfile {
    QosProfile::default().keep_last(depth).reliable().volatile()
}

/// The last `depth` messages also reach those who subscribe later.
pub(super) fn latched(depth: usize) -> QosProfile {
    reliable(depth).transient_local()
}

/// As a subscription, it matches every publisher.
pub(super) fn best_effort(depth: usize) -> QosProfile {
    reliable(depth).best_effort()
}

/// A node that is being set up. Each of its subscriptions has a key of type `K`.
pub(super) struct Graph<K> {
    pub node: r2r::Node,
    streams: SelectAll<BoxStream<'static, (K, Vec<u8>)>>,
}

impl<K: Copy + Send + 'static> Graph<K> {
    pub fn new(name: &str) -> Fallible<Self> {
        let context =
            r2r::Context::create().map_err(|error| format!("cannot start ROS: {error}"))?;
        Ok(Self { node: r2r::Node::create(context, name, "")?, streams: SelectAll::new() })
    }

    /// Subscribes once with each profile, since no one profile gets the best of every publisher.
    /// A message that several of them hear is delivered once.
    pub fn subscribe(
        &mut self,
        key: K,
        topic: &str,
        kind: &str,
        profiles: &[QosProfile],
    ) -> Fallible {
        let mut streams = Vec::new();
        for (index, profile) in profiles.iter().enumerate() {
            let stream = self.node.subscribe_raw(topic, kind, profile.clone());
            streams.push(
                stream
                    .map_err(|error| format!("cannot subscribe to {topic}: {error}"))?
                    .map(move |bytes| (index, bytes)),
            );
        }
        let mut echoes = (profiles.len() > 1).then(Echoes::default);
        let fresh = stream::select_all(streams).filter_map(move |(index, bytes)| {
            let is_echo = echoes.as_mut().is_some_and(|echoes| echoes.is_echo(index, &bytes));
            std::future::ready((!is_echo).then_some((key, bytes)))
        });
        self.streams.push(fresh.boxed());
        Ok(())
    }

    /// Starts taking messages.
    ///
    /// r2r drops the newest message when its own queue is full, so that queue is emptied after
    /// every spin. While the inbox is full this thread waits, and the middleware drops the oldest.
    pub fn spin(self) -> Inbox<K> {
        let Self { mut node, mut streams } = self;
        let (sender, messages) = mpsc::channel(4);
        let closed = Arc::new(AtomicBool::new(false));
        let is_closed = closed.clone();
        let thread = thread::spawn(move || {
            while !is_closed.load(Ordering::Relaxed) {
                node.spin_once(Duration::from_millis(50));
                while let Some(Some(message)) = streams.next().now_or_never() {
                    let _ = sender.blocking_send(message);
                }
            }
        });
        Inbox { messages, closed, thread: Some(thread) }
    }
}

/// The messages of a running node. Dropping it takes the node off the graph.
pub(super) struct Inbox<K> {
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

/// The hashes of recent messages, newest first, each with a bit for every subscription that has heard it.
#[derive(Default)]
struct Echoes(VecDeque<(u64, u8)>);

impl Echoes {
    fn is_echo(&mut self, subscription: usize, bytes: &[u8]) -> bool {
        let (hash, bit) = (FxBuildHasher.hash_one(bytes), 1 << subscription);
        // Each subscription hears in order. One that is late with a message that the others lost
        // must deliver the later ones again, or the old message would be the last word.
        let mut unheard = self.0.iter_mut().take_while(|(_, heard)| heard & bit == 0);
        if let Some((_, heard)) = unheard.find(|(known, _)| *known == hash) {
            *heard |= bit;
            return true;
        }
        self.0.truncate(127);
        self.0.push_front((hash, bit));
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_passes_once_for_each_time_it_was_sent() {
        let mut echoes = Echoes::default();
        let heard = [(0, b"a"), (0, b"b"), (1, b"a"), (1, b"b"), (1, b"b"), (0, b"b")];
        let passed = heard.map(|(subscription, bytes)| !echoes.is_echo(subscription, bytes));
        assert_eq!(passed, [true, true, false, false, true, false]);
    }

    #[test]
    fn a_message_that_comes_late_is_not_the_last_word() {
        let mut echoes = Echoes::default();
        for (subscription, bytes) in [(0, b"new"), (1, b"old"), (1, b"new")] {
            assert!(!echoes.is_echo(subscription, bytes));
        }
    }
}
