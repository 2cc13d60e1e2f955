//! YAML text to and from a [`Value`], within limits. The only module that knows `serde_yaml`.

use std::cell::Cell;
use std::fmt;
use std::path::Path;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Serialize};
pub(crate) use serde_yaml::Value;

use super::error::{Error, InFile, excerpt};
use super::text;

/// How deep brackets and lists may nest.
const MAX_DEPTH: usize = 32;
/// How many values a document may hold, with every alias expanded.
const MAX_VALUES: usize = 4_000_000;
/// How many values aliases may add, so that a small file cannot ask for much memory.
const MAX_ALIASED: usize = 500_000;

/// Reads a YAML or JSON file.
pub(crate) fn read(file: &Path) -> Result<Value, Error> {
    parse(&text::read(file)?).in_file(file)
}

pub(crate) fn parse(text: &str) -> Result<Value, String> {
    check_size(text)?;
    // The YAML parser is slower on JSON, and refuses some of its escapes.
    if let Ok(json) = serde_json::from_str(text) {
        return Ok(json);
    }
    let documents = || serde_yaml::Deserializer::from_str(text);
    let explained = |error| explain(&error, text);
    if text.contains('&') {
        let budget = Cell::new(MAX_VALUES.min(text.len() + MAX_ALIASED));
        documents()
            .try_for_each(|next| ValueCounter(&budget).deserialize(next))
            .map_err(explained)?;
    }
    let values =
        documents().map(Value::deserialize).filter(|next| !matches!(next, Ok(Value::Null)));
    let mut values = values.take(2).collect::<Result<Vec<_>, _>>().map_err(explained)?;
    let mut value = values.pop().ok_or("the file is empty")?;
    if !values.is_empty() {
        return Err("holds more than one YAML document".into());
    }
    value.apply_merge().map_err(explained)?;
    Ok(value)
}

/// `value` as a YAML document, with every number in full precision.
pub(crate) fn to_text(value: &impl Serialize) -> Result<String, String> {
    serde_yaml::to_string(value).map_err(|error| error.to_string())
}

pub(crate) fn to_value(value: &impl Serialize) -> Result<Value, String> {
    serde_yaml::to_value(value).map_err(|error| error.to_string())
}

/// A mapping of `entries`.
pub(crate) fn mapping<K: Into<Value>>(entries: impl IntoIterator<Item = (K, Value)>) -> Value {
    Value::Mapping(entries.into_iter().map(|(key, value)| (key.into(), value)).collect())
}

/// The entries of a mapping, in the file's order. Nothing else has any.
pub(crate) fn entries(value: &Value) -> impl Iterator<Item = (String, &Value)> {
    value.as_mapping().into_iter().flatten().map(|(key, value)| (excerpt(&words(key)), value))
}

/// Each value below a mapping, with its keys joined by dots.
pub(crate) fn leaves(value: &Value) -> Vec<(String, &Value)> {
    let mut all = Vec::new();
    for (key, value) in entries(value) {
        let below = |(rest, leaf)| (excerpt(&format!("{key}.{rest}")), leaf);
        match value {
            Value::Mapping(_) => all.extend(leaves(value).into_iter().map(below)),
            _ => all.push((key, value)),
        }
    }
    all
}

/// A single value as it would be written, and anything else in a few words.
pub(crate) fn words(value: &Value) -> String {
    match value {
        Value::Null => "nothing".into(),
        Value::Bool(value) => value.to_string(),
        Value::Number(value) => value.to_string(),
        Value::String(text) => text.clone(),
        Value::Sequence(items) => format!("a list of {}", items.len()),
        Value::Mapping(_) => "a mapping".into(),
        Value::Tagged(tagged) => format!("the tag {}", tagged.tag),
    }
}

/// Applies the limits roughly, ahead of the parser: it keeps the whole document in memory, and
/// takes quadratic time over nested brackets.
fn check_size(text: &str) -> Result<(), String> {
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
            return Err(format!("nested deeper than the limit of {MAX_DEPTH} at line {line}"));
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

/// Walks a document without keeping it, and fails once it has met too many values.
#[derive(Clone, Copy)]
struct ValueCounter<'a>(&'a Cell<usize>);

impl ValueCounter<'_> {
    fn spend<E: de::Error>(self, values: usize) -> Result<(), E> {
        let left = self.0.get().checked_sub(values);
        self.0.set(left.ok_or_else(|| E::custom("too many values, counting what aliases repeat"))?);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for ValueCounter<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, source: D) -> Result<(), D::Error> {
        source.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for ValueCounter<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("plain YAML, without tags")
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        self.spend(1)
    }

    fn visit_none<E: de::Error>(self) -> Result<(), E> {
        self.spend(1)
    }

    fn visit_bool<E: de::Error>(self, _: bool) -> Result<(), E> {
        self.spend(1)
    }

    fn visit_i64<E: de::Error>(self, _: i64) -> Result<(), E> {
        self.spend(1)
    }

    fn visit_u64<E: de::Error>(self, _: u64) -> Result<(), E> {
        self.spend(1)
    }

    fn visit_f64<E: de::Error>(self, _: f64) -> Result<(), E> {
        self.spend(1)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        self.spend(1 + text.len() / 32)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(self)?.is_some() {}
        self.spend(1)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<(), A::Error> {
        while entries.next_entry_seed(self, self)?.is_some() {}
        self.spend(1)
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
        assert!(check_size(&("- ".repeat(40) + "1")).unwrap_err().contains("nested deeper"));
        let stairs: String = (0..200).map(|depth| " ".repeat(depth) + "a:\n").collect();
        assert!(refusal(&stairs).contains("recursion limit"));
        assert!(refusal("&a [*a]").contains("recursion limit"));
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
        assert!(refusal("a: 1\na: 2").contains("duplicate entry with key \"a\""));
        assert!(refusal("a: 1\n---\na: 2").contains("more than one"));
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
