//! Which of a bag's topics are the node's.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::rc::Rc;
use std::str::FromStr;

use crate::node::{Input, NODE_NAME, Output};
use crate::tools::bag::Topic;
use crate::tools::files::{excerpt, likely};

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
        let last = |name: &'_ str| {
            name.trim_end_matches(':').rsplit('/').next().unwrap_or_default().to_owned()
        };
        let inputs = Input::ALL.iter().map(|input| input.name());
        let known: Vec<_> = inputs.chain(Output::ALL.iter().map(|output| output.name())).collect();
        match known.iter().find(|name| last(name) == last(from)) {
            Some(from) => Ok(Self { from, to: to.into() }),
            None => Err(match likely(&last(from), known.iter().copied()) {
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
    pub(super) fn resolve(&self, name: &str) -> String {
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
        self.is_named(topic, name) && topic.kind == kind && topic.encoding == "cdr"
    }

    pub(super) fn input(&self, topic: &Topic) -> Option<Input> {
        Input::ALL
            .iter()
            .copied()
            .find(|input| self.matches(topic, input.name(), input.message_type()))
    }

    /// What a user would expect to be replayed from a bag of `topics`, but is not.
    pub(super) fn surprises(&self, topics: &BTreeMap<Rc<Topic>, u64>) -> Vec<String> {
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
        Input::ALL.iter().filter_map(surprise).collect()
    }

    /// What a bag holds, as lines to end a message with. A topic that could be an input says how.
    pub(super) fn listing(&self, topics: &BTreeMap<Rc<Topic>, u64>) -> String {
        let mut text =
            String::from(if topics.is_empty() { "It holds no topics." } else { "It holds:" });
        for (topic, count) in topics {
            let (name, kind) = (excerpt(&topic.name), excerpt(&topic.kind));
            let _ = write!(text, "\n  {name}  {kind}  {count} messages");
            let mut fitting = Input::ALL.iter().filter(|input| input.message_type() == topic.kind);
            if let (Some(input), None) = (fitting.next(), fitting.next())
                && *count > 0
                && self.input(topic).is_none()
            {
                let _ = write!(text, "  (--remap {}:={name})", input.name());
            }
        }
        text
    }

    fn is_named(&self, topic: &Topic, name: &str) -> bool {
        self.resolve(name)[1..] == *topic.name.trim_start_matches('/')
    }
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
    fn a_rule_for_no_topic_of_ours_is_refused() {
        assert!("odometry:=/x".parse::<Remap>().unwrap_err().contains("did you mean `odom`?"));
        assert!("odom".parse::<Remap>().unwrap_err().contains("FROM:=TO"));
    }
}
