//! Which of a bag's topics are the node's.

use std::fmt::Write;
use std::str::FromStr;

use crate::node::config::CommandType;
use crate::node::messages::{Clock, Message};
use crate::node::{Input, NODE_NAME, Output};
use crate::tools::bag::{Topic, Topics};
use crate::tools::files::{excerpt, likely};

pub(super) const CLOCK: &str = "/clock";

/// `FROM:=TO`: the node's topic `FROM` is called `TO` in the bag.
#[derive(Clone, Debug)]
pub(crate) struct Remap {
    /// As [`Input::name`] or [`Output::name`] gives it.
    from: &'static str,
    to: String,
}

impl FromStr for Remap {
    type Err = String;

    fn from_str(rule: &str) -> Result<Self, String> {
        let (from, to) =
            rule.split_once('=').filter(|(_, to)| !to.is_empty()).ok_or("expected FROM:=TO")?;
        let from = last_step(from.trim_end_matches(':'));
        let inputs = Input::ALL.iter().map(|input| input.name());
        let known: Vec<_> = inputs.chain(Output::ALL.iter().map(|output| output.name())).collect();
        match known.iter().find(|name| last_step(name) == from) {
            Some(from) => Ok(Self { from, to: to.into() }),
            None => Err(match likely(from, known.iter().copied()) {
                Some(meant) => format!("the node has no such topic; did you mean `{meant}`?"),
                None => format!("the node's topics are {}", known.join(", ")),
            }),
        }
    }
}

/// How the node's topics were named when a bag was recorded.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    pub namespace: String,
    pub remaps: Vec<Remap>,
}

impl Names {
    /// The absolute name of one of the node's topics, by the rules of ROS.
    pub fn resolve(&self, name: &str) -> String {
        let name =
            self.remaps.iter().find(|remap| remap.from == name).map_or(name, |remap| &remap.to);
        let namespace = self.namespace.trim_matches('/');
        let relative = match name.strip_prefix('~') {
            _ if name.starts_with('/') => name.to_owned(),
            Some(private) => format!("{namespace}/{NODE_NAME}{private}"),
            None => format!("{namespace}/{name}"),
        };
        format!("/{}", relative.trim_start_matches('/'))
    }

    /// Whether `topic` is the node's topic `name`, in a form that it can read.
    pub(super) fn matches(&self, topic: &Topic, name: &str, kind: &str) -> bool {
        topic.kind == kind && topic.encoding == "cdr" && self.is_named(topic, name)
    }

    pub fn input(&self, topic: &Topic) -> Option<Input> {
        Input::ALL
            .iter()
            .copied()
            .find(|input| self.matches(topic, input.name(), input.message_type()))
    }

    pub(super) fn output(&self, topic: &Topic) -> Option<Output> {
        let mut outputs = Output::ALL.iter().copied();
        outputs.find(|output| self.matches(topic, output.name(), output.message_type()))
    }

    pub(super) fn is_clock(&self, topic: &Topic) -> bool {
        self.matches(topic, CLOCK, Clock::TYPE)
    }

    /// The command that records all that it takes to repeat a drive, to compare with it, and to
    /// measure the car.
    pub fn record_command(&self) -> String {
        let outputs = Output::ALL.iter().filter(|output| super::output::is_compared(**output));
        let names = Input::ALL.iter().map(|input| input.name()).chain([CLOCK]);
        let commands = [CommandType::Twist, CommandType::Ackermann].map(|kind| kind.topic().0);
        let names = names.chain(outputs.map(|output| output.name())).chain(commands);
        names.fold("ros2 bag record".into(), |line: String, name| line + " " + &self.resolve(name))
    }

    /// What a user would expect to be replayed from a bag of `topics`, but is not.
    pub(super) fn surprises(&self, topics: &Topics) -> Vec<String> {
        let surprise = |input: &Input| {
            let (name, kind) = (self.resolve(input.name()), input.message_type());
            match topics.keys().find(|topic| self.is_named(topic, input.name())) {
                Some(topic) if self.input(topic).is_none() => {
                    let found = excerpt(&format!("{} in {}", topic.kind, topic.encoding));
                    Some(format!("skipped {name}: it is {found}, not {kind} in cdr"))
                }
                None if self.remaps.iter().any(|remap| remap.from == input.name()) => {
                    Some(format!("the bag has no topic {name}"))
                }
                _ => None,
            }
        };
        let passed_over = topics.iter().filter_map(|(topic, count)| {
            let (input, name) = (self.could_feed(topic, topics)?.name(), excerpt(&topic.name));
            Some(format!(
                "skipped {name} ({count} of {}) while `{input}` had none; if it is that input, \
                 add --remap {input}:={name}",
                topic.kind
            ))
        });
        Input::ALL.iter().filter_map(surprise).chain(passed_over).collect()
    }

    /// The input without messages that a skipped `topic` may have been meant for: one of its type
    /// and its last name, or else the first of its type if none of those has messages.
    fn could_feed(&self, topic: &Topic, topics: &Topics) -> Option<Input> {
        if topics[topic] == 0 || self.input(topic).is_some() || self.output(topic).is_some() {
            return None;
        }
        let is_fed = |input: &Input| {
            topics.iter().any(|(topic, &count)| count > 0 && self.input(topic) == Some(*input))
        };
        let mut fitting =
            Input::ALL.iter().copied().filter(|input| input.message_type() == topic.kind);
        let namesake =
            fitting.clone().find(|input| last_step(input.name()) == last_step(&topic.name));
        // Any topic may be a `Bool`, and another planner's `~/path` is no route.
        let is_telling = !topic.kind.starts_with("std_msgs/") && !topic.name.contains(NODE_NAME);
        let first =
            fitting.clone().next().filter(|_| is_telling && !fitting.any(|input| is_fed(&input)));
        namesake.filter(|input| !is_fed(input)).or(first)
    }

    /// What a bag holds, as lines to end a message with. A topic that could be an input says how.
    pub fn listing(&self, topics: &Topics) -> String {
        let mut text =
            String::from(if topics.is_empty() { "It holds no topics." } else { "It holds:" });
        for (topic, count) in topics {
            let (name, kind) = (excerpt(&topic.name), excerpt(&topic.kind));
            let _ =
                write!(text, "\n  {name}  {kind}  {}", super::summary::counted(*count, "message"));
            if let Some(input) = self.could_feed(topic, topics) {
                let _ = write!(text, "  (--remap {}:={name})", input.name());
            }
        }
        text
    }

    pub fn is_named(&self, topic: &Topic, name: &str) -> bool {
        self.resolve(name)[1..] == *topic.name.trim_start_matches('/')
    }
}

fn last_step(name: &str) -> &str {
    name.rsplit('/').next().unwrap_or(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_resolve_as_in_ros() {
        let remaps = ["/map:=/site/grid", "odom=wheel/odom", "report:=~/log"];
        let names = Names {
            namespace: "/car/".into(),
            remaps: remaps.map(|rule| rule.parse().unwrap()).into(),
        };
        let resolved = ["map", "odom", "plan", "/tf", "~/report"].map(|name| names.resolve(name));
        assert_eq!(
            resolved,
            ["/site/grid", "/car/wheel/odom", "/car/plan", "/tf", "/car/ipf_planner/log"]
        );
        assert_eq!(Names::default().resolve("~/path"), Output::Path.default_name());
    }

    #[test]
    fn a_skipped_topic_is_pointed_out_only_while_its_input_has_nothing() {
        let surprises = |topics: &[(&str, Input)]| {
            let topic = |&(name, input): &(&str, Input)| {
                let (kind, encoding) = (input.message_type().into(), "cdr".into());
                (Topic { name: name.into(), kind, encoding }.into(), 1)
            };
            Names::default().surprises(&topics.iter().map(topic).collect())
        };
        assert!(surprises(&[("/costmap", Input::Map)])[0].ends_with("--remap map:=/costmap"));
        assert!(surprises(&[("/van/tf", Input::Tf)])[0].ends_with("--remap /tf:=/van/tf"));
        assert!(surprises(&[("/costmap", Input::Map), ("/map", Input::Map)]).is_empty());
        assert!(surprises(&[("/ipf_planner/path", Input::Plan)]).is_empty());
    }

    #[test]
    fn a_rule_for_no_topic_of_ours_is_refused() {
        assert!("odometry:=/x".parse::<Remap>().unwrap_err().contains("did you mean `odom`?"));
        assert!("odom".parse::<Remap>().unwrap_err().contains("FROM:=TO"));
    }
}
