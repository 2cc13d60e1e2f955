//! Which blocks of a ROS parameter file are for our node.

use crate::node::NODE_NAME;
use crate::node::files::yaml::{Value, entries, leaves};
use crate::node::files::{excerpt, likely};

const PARAMETERS: &str = "ros__parameters";

/// The parameters for the nodes whose full names fit a pattern.
struct ParameterBlock<'a> {
    /// As the file has it, such as `/van/**`.
    pattern: String,
    parameters: &'a Value,
}

impl ParameterBlock<'_> {
    /// The pattern's steps. A name with no slash is that node in any namespace.
    fn steps(&self) -> Vec<&str> {
        let anywhere = (!self.pattern.contains('/')).then_some("**");
        anywhere.into_iter().chain(steps(&self.pattern)).collect()
    }

    fn node(&self) -> &str {
        steps(&self.pattern).last().unwrap_or_default()
    }

    /// `*` stands for one step of `name`, and `**` for any number.
    fn fits(&self, name: &[&str]) -> bool {
        // Whether the steps so far can cover the first 0, 1, 2… steps of the name.
        let mut covers: Vec<_> = (0..=name.len()).map(|length| length == 0).collect();
        for step in self.steps() {
            if step == "**" {
                (1..covers.len()).for_each(|length| covers[length] |= covers[length - 1]);
            } else {
                let longer = name.iter().zip(&covers);
                let longer = longer.map(|(own, covered)| *covered && [*own, "*"].contains(&step));
                covers = [false].into_iter().chain(longer).collect();
            }
        }
        covers[name.len()]
    }

    /// The shortest full name of our node that the pattern could mean.
    fn meant(&self) -> Vec<&str> {
        let mut name = self.steps();
        name.pop();
        name.retain(|step| *step != "**");
        name.push(NODE_NAME);
        name
    }

    fn sets_any_of(&self, sections: &Value) -> bool {
        entries(self.parameters).any(|entry| sections.get(section_of(&entry.0)).is_some())
    }

    fn may_be_ours(&self) -> bool {
        [NODE_NAME, "*", "**"].contains(&self.node())
    }
}

/// The part of a key before its first dot.
pub(crate) fn section_of(key: &str) -> &str {
    key.split('.').next().unwrap_or(key)
}

/// A block of parameters that our node is given.
pub(super) struct Block<'a> {
    pub parameters: &'a Value,
    /// Other nodes are given it too, so it may hold parameters of theirs.
    pub is_shared: bool,
}

fn steps(name: &str) -> impl Iterator<Item = &str> {
    name.split('/').filter(|step| !step.is_empty())
}

/// The blocks for our node in the file's order, or the whole file if it has no blocks. `sections`
/// has a key for each section of the node's parameters.
pub(super) fn ours<'a>(
    file: &'a Value,
    namespace: Option<&str>,
    sections: &Value,
    warnings: &mut Vec<String>,
) -> Result<Vec<Block<'a>>, String> {
    let mut blocks = Vec::new();
    let stray = collect(file, "", &mut blocks)?;
    let Some(first) = blocks.first() else {
        return Ok(vec![Block { parameters: file, is_shared: false }]);
    };
    if let Some(key) = stray {
        return Err(format!(
            "`{}` is not under `{PARAMETERS}`; check its indentation",
            excerpt(&key)
        ));
    }
    let is_misspelt = |block: &&ParameterBlock| {
        strsim::damerau_levenshtein(block.node(), NODE_NAME) <= 2 && block.sets_any_of(sections)
    };
    if blocks.iter().all(|block| block.node() != NODE_NAME)
        && let Some(block) = blocks.iter().find(is_misspelt)
    {
        return Err(format!("unknown node `{}`; did you mean `{NODE_NAME}`?", block.node()));
    }
    let name = match namespace {
        Some(namespace) => steps(namespace).chain([NODE_NAME]).collect(),
        None => implied_name(&blocks, sections)?,
    };
    let given = |block: &ParameterBlock<'a>| Block {
        parameters: block.parameters,
        is_shared: block.node() != NODE_NAME,
    };
    let ours: Vec<_> = blocks.iter().filter(|block| block.fits(&name)).map(given).collect();
    if ours.is_empty() {
        return Err(format!(
            "has parameters for `{}`, but none for `/{}` or `/**`",
            excerpt(&first.pattern),
            excerpt(&name.join("/"))
        ));
    }
    let known = leaves(sections);
    for block in blocks.iter().filter(|block| !block.may_be_ours()) {
        let mut keys = leaves(block.parameters).into_iter().map(|leaf| leaf.0);
        if let Some(key) = keys.find(|key| known.iter().any(|leaf| leaf.0 == *key)) {
            warnings.push(format!(
                "skipped the block `{}`, although it sets `{key}`; the node's name is `{NODE_NAME}`",
                block.pattern
            ));
        }
    }
    Ok(ours)
}

/// The pattern and the parameters of each block that fits the node `name`, in the file's order.
#[cfg(feature = "ros")]
pub(crate) fn fitting<'a>(file: &'a Value, name: &str) -> Result<Vec<(String, &'a Value)>, String> {
    let (mut blocks, name) = (Vec::new(), steps(name).collect::<Vec<_>>());
    collect(file, "", &mut blocks)?;
    blocks.retain(|block| block.fits(&name));
    Ok(blocks.into_iter().map(|block| (block.pattern, block.parameters)).collect())
}

/// The one full name that suits every block which gives it in full, or else every block that could
/// be ours and sets one of our `sections`.
fn implied_name<'a>(
    blocks: &'a [ParameterBlock],
    sections: &Value,
) -> Result<Vec<&'a str>, String> {
    let is_full = |block: &&ParameterBlock| {
        block.node() == NODE_NAME && !block.pattern.contains('*') && block.pattern.contains('/')
    };
    let could_be_ours =
        |block: &&ParameterBlock| block.may_be_ours() && block.sets_any_of(sections);
    let mut claims: Vec<_> = blocks.iter().filter(is_full).collect();
    if claims.is_empty() {
        claims.extend(blocks.iter().filter(could_be_ours));
    }
    let detail = |block: &&&ParameterBlock| {
        let name = block.meant();
        (name.len(), name.iter().filter(|step| **step != "*").count())
    };
    let Some(&closest) = claims.iter().max_by_key(detail) else { return Ok(vec![NODE_NAME]) };
    let name = closest.meant();
    match claims.iter().find(|block| !block.fits(&name)) {
        Some(other) => Err(format!(
            "has parameters for both `{}` and `{}`; choose with --namespace",
            excerpt(&other.pattern),
            excerpt(&closest.pattern)
        )),
        None => Ok(name),
    }
}

/// Collects the blocks under `path`. Returns a key that belongs to none, if any.
fn collect<'a>(
    tree: &'a Value,
    path: &str,
    blocks: &mut Vec<ParameterBlock<'a>>,
) -> Result<Option<String>, String> {
    let mut stray = None;
    for (key, value) in entries(tree) {
        let inner = if path.is_empty() { key.clone() } else { format!("{path}/{key}") };
        if key == PARAMETERS {
            let pattern = if path.is_empty() { "/**" } else { path }.into();
            blocks.push(ParameterBlock { pattern, parameters: value });
        } else if key.starts_with("ros") && likely(&key, [PARAMETERS]).is_some() {
            return Err(format!("unknown key `{key}`; did you mean `{PARAMETERS}`?"));
        } else if value.is_mapping() {
            stray = stray.or(collect(value, &inner, blocks)?);
        } else {
            stray = stray.or(Some(inner));
        }
    }
    Ok(stray)
}
