//! YAML text to and from a [`Tree`], within limits. The only module that knows `serde_yaml`.

use std::cell::Cell;
use std::fmt;
use std::path::Path;

use rustc_hash::FxHashSet;
use serde::Serialize;
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use super::error::{Error, InFile, excerpt};
use super::text;
use super::tree::Tree;

/// How deep lists and mappings may nest.
const MAX_DEPTH: usize = 32;
/// How many values a document may hold, with every alias expanded.
const MAX_VALUES: usize = 4_000_000;
/// What aliases may add to a document, so that a small file cannot ask for much memory.
const ALIASED: SizeBudget = SizeBudget { values: 500_000, text: 4 << 20 };

/// Reads a YAML or JSON file.
pub(crate) fn read(file: &Path) -> Result<Tree, Error> {
    parse(&text::read(file)?).in_file(file)
}

/// `value` as a YAML document, with every number in full precision.
pub(crate) fn to_text(value: &impl Serialize) -> Result<String, String> {
    serde_yaml::to_string(value).map_err(|error| error.to_string())
}

/// `value` as the tree that its YAML document would give.
pub(crate) fn to_tree(value: &impl Serialize) -> Result<Tree, String> {
    parse(&to_text(value)?)
}

pub(super) fn parse(text: &str) -> Result<Tree, String> {
    survey(text)?;
    let budget = Cell::new(SizeBudget {
        values: MAX_VALUES.min(text.len() + ALIASED.values),
        text: text.len() + ALIASED.text,
    });
    let builder = Builder { depth: 0, budget: &budget };
    // This YAML parser is slower on JSON, and refuses some of its escapes.
    if serde_json::from_str::<de::IgnoredAny>(text).is_ok() {
        let json = &mut serde_json::Deserializer::from_str(text);
        return builder.deserialize(json).map_err(|error| error.to_string());
    }
    let mut found = None;
    for document in serde_yaml::Deserializer::from_str(text) {
        match builder.deserialize(document).map_err(|error| explain(&error, text))? {
            Tree::Null => {}
            _ if found.is_some() => return Err("holds more than one YAML document".into()),
            tree => found = Some(tree),
        }
    }
    found.ok_or_else(|| "the file is empty".into())
}

/// Applies the limits roughly, ahead of the parser: it keeps the whole document in memory, and
/// takes quadratic time over nested brackets.
fn survey(text: &str) -> Result<(), String> {
    let (mut depth, mut dashes, mut values, mut line) = (0_usize, 0, 0, 1);
    let (mut previous, mut last_mark) = (b'\n', b'\n');
    let mut skip_until = None;
    let mut bytes = text.bytes();
    while let Some(byte) = bytes.next() {
        if byte == b'\n' {
            (line, dashes) = (line + 1, 0);
        }
        match (skip_until, byte) {
            (Some(b'"'), b'\\') => drop(bytes.next()),
            (Some(end), _) => skip_until = (byte != end).then_some(end),
            (None, b'#') if previous.is_ascii_whitespace() => skip_until = Some(b'\n'),
            (None, b'"' | b'\'') if b"\n[{,:-'".contains(&last_mark) => skip_until = Some(byte),
            (None, b'[' | b'{') => (depth, values) = (depth + 1, values + 1),
            (None, b']' | b'}') => depth = depth.saturating_sub(1),
            (None, b',' | b':') => values += 1,
            (None, b' ' | b'\n') if b"-?".contains(&previous) => {
                (dashes, values) = (dashes + 1, values + 1)
            }
            _ => {}
        }
        if depth.max(dashes) > MAX_DEPTH {
            return Err(format!("{} at line {line}", too_deep()));
        }
        if values > MAX_VALUES {
            return Err(format!("holds more than the limit of {MAX_VALUES} values"));
        }
        previous = byte;
        if byte != b' ' {
            last_mark = byte;
        }
    }
    Ok(())
}

fn too_deep() -> String {
    format!("nested deeper than the limit of {MAX_DEPTH}")
}

/// The parser's message, with the cause added where it is one that an editor does not show.
fn explain(error: &serde_yaml::Error, text: &str) -> String {
    let hint = |line: &str| match line.split('#').next()?.trim_start_matches(' ') {
        line if line.starts_with('\t') => Some("indent with spaces, not tabs"),
        line if line.starts_with("//") => Some("a comment starts with #"),
        line if line.starts_with("```") => Some("remove the Markdown fence"),
        line if line.contains('\u{a0}') => Some("a no-break space stands for a space"),
        line if line.contains(['“', '”', '‘', '’']) => {
            Some("typographic quotes stand for plain ones")
        }
        _ => None,
    };
    // The parser may notice some lines late.
    let line = error.location().map_or(0, |at| at.line());
    match text.lines().take(line.max(1)).filter_map(hint).last() {
        Some(hint) => format!("{error}; {hint}"),
        None => error.to_string(),
    }
}

/// What a document may still expand to.
#[derive(Clone, Copy)]
struct SizeBudget {
    values: usize,
    text: usize,
}

#[derive(Clone, Copy)]
struct Builder<'a> {
    depth: usize,
    budget: &'a Cell<SizeBudget>,
}

impl Builder<'_> {
    fn spend<E: de::Error>(self, values: usize, text: usize) -> Result<(), E> {
        let left = self.budget.get();
        let left = left.values.checked_sub(values).zip(left.text.checked_sub(text));
        let (values, text) =
            left.ok_or_else(|| E::custom("too many values, counting what aliases repeat"))?;
        self.budget.set(SizeBudget { values, text });
        Ok(())
    }

    fn deeper<E: de::Error>(self) -> Result<Self, E> {
        if self.depth == MAX_DEPTH {
            return Err(E::custom(too_deep()));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }
}

impl<'de> DeserializeSeed<'de> for Builder<'_> {
    type Value = Tree;

    fn deserialize<D: de::Deserializer<'de>>(self, source: D) -> Result<Tree, D::Error> {
        self.spend(1, 0)?;
        source.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Builder<'_> {
    type Value = Tree;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("plain YAML, without tags")
    }

    fn visit_unit<E>(self) -> Result<Tree, E> {
        Ok(Tree::Null)
    }

    fn visit_none<E>(self) -> Result<Tree, E> {
        Ok(Tree::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Tree, E> {
        Ok(Tree::Bool(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Tree, E> {
        Ok(Tree::Integer(value))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Tree, E> {
        Ok(i64::try_from(value).map_or(Tree::Real(value as f64), Tree::Integer))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Tree, E> {
        Ok(Tree::Real(value))
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Tree, E> {
        self.spend(0, value.len())?;
        if value.contains(char::REPLACEMENT_CHARACTER) {
            let value = excerpt(value);
            return Err(E::custom(format!("`{value}` is not Unicode; save the file as UTF-8")));
        }
        Ok(Tree::Text(value.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut source: A) -> Result<Tree, A::Error> {
        let inner = self.deeper()?;
        let mut items = Vec::new();
        while let Some(item) = source.next_element_seed(inner)? {
            items.push(item);
        }
        Ok(Tree::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<Tree, A::Error> {
        let inner = self.deeper()?;
        let (mut entries, mut inherited) = (Vec::new(), Vec::new());
        let mut seen = FxHashSet::default();
        while let Some(key) = source.next_key::<String>()? {
            self.spend(0, key.len())?;
            if !seen.insert(key.clone()) {
                return Err(de::Error::custom(format!("`{}` is given twice", excerpt(&key))));
            }
            match source.next_value_seed(inner)? {
                Tree::List(parents) if key == "<<" => inherited = parents,
                parent if key == "<<" => inherited = vec![parent],
                value => entries.push((key, value)),
            }
        }
        for parent in inherited {
            let Tree::Map(parent) = parent else {
                return Err(de::Error::custom("`<<` must name a mapping"));
            };
            entries.extend(parent.into_iter().filter(|(key, _)| seen.insert(key.clone())));
        }
        Ok(Tree::Map(entries))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(text: &str) -> String {
        parse(text).unwrap_err()
    }

    #[test]
    fn aliases_and_merge_keys_expand() {
        let merged = parse("a: &a {x: 1, y: 2}\nb: {y: 3, <<: *a}").unwrap();
        assert_eq!(merged, parse("a: {x: 1, y: 2}\nb: {y: 3, x: 1}").unwrap());
    }

    #[test]
    fn json_may_use_tabs_and_surrogate_pairs() {
        assert_eq!(parse("{\n\t\"a\": \"\\ud83d\\ude97\"\n}"), parse("a: 🚗"));
    }

    #[test]
    fn nesting_is_limited_in_both_styles() {
        assert!(refusal(&"[".repeat(1_000_000)).contains("nested deeper"));
        assert!(refusal(&"[']',".repeat(100_000)).contains("nested deeper"));
        assert!(survey(&("- ".repeat(40) + "1")).unwrap_err().contains("nested deeper"));
        let stairs: String = (0..40).map(|depth| " ".repeat(depth) + "a:\n").collect();
        assert!(refusal(&stairs).contains("nested deeper"));
        assert!(refusal("&a [*a]").contains("nested deeper"));
        let brackets = "[".repeat(40);
        assert!(parse(&format!("# {brackets}\nname: \"\\\"{brackets}\"\nb: it's")).is_ok());
    }

    #[test]
    fn expansion_is_limited() {
        let long = format!("a: &a {}\nb: [{}]", "x".repeat(1 << 20), "*a,".repeat(100));
        assert!(refusal(&long).contains("aliases"));
        let wide = format!("a: &a [{}]\nb: [{}]", "0,".repeat(5000), "*a,".repeat(1000));
        assert!(refusal(&wide).contains("aliases"));
        assert!(refusal(&"0,".repeat(MAX_VALUES + 1)).contains("limit of 4000000 values"));
    }

    #[test]
    fn nothing_is_dropped_silently() {
        assert!(refusal("a: 1\na: 2").contains("`a` is given twice"));
        assert!(refusal("a: 1\n---\na: 2").contains("more than one"));
        assert!(refusal("a: caf\u{fffd}").contains("UTF-8"));
        assert!(parse("---\na: 1 # caf\u{fffd}\n---\n").is_ok());
    }

    #[test]
    fn invisible_causes_are_named() {
        assert!(refusal("a:\n\tb: 1").contains("not tabs"));
        assert!(refusal("a:\u{a0}1\nb: 2").contains("no-break space"));
        assert!(refusal("// mine\n{\n\"a\": 1,\n\"b\": 2}").contains("starts with #"));
        assert!(refusal("# nothing").contains("empty"));
    }
}
