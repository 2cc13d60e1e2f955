//! A parsed document: laid over defaults, then read into typed values with errors that name the key.

use std::fmt::{self, Display};

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, Visitor};

use super::error::{excerpt, likely};

/// A YAML or JSON value. Mappings keep the file's order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Tree {
    Null,
    Bool(bool),
    Integer(i64),
    Real(f64),
    Text(String),
    List(Vec<Tree>),
    Map(Vec<(String, Tree)>),
}

impl Tree {
    /// The value under `key`, if this is a mapping that has one.
    pub(crate) fn get(&self, key: &str) -> Option<&Tree> {
        self.entries().iter().find(|entry| entry.0 == key).map(|entry| &entry.1)
    }

    /// The entries of a mapping; nothing else has any.
    pub(crate) fn entries(&self) -> &[(String, Tree)] {
        if let Tree::Map(entries) = self { entries } else { &[] }
    }

    /// Each value below a mapping, with its keys joined by dots. A name far longer than any of ours
    /// is cut short, since all that is below it repeats it.
    pub(crate) fn leaves(&self) -> Vec<(String, &Tree)> {
        let mut all = Vec::new();
        self.collect_leaves("", &mut all);
        all
    }

    fn collect_leaves<'a>(&'a self, prefix: &str, all: &mut Vec<(String, &'a Tree)>) {
        for (key, value) in self.entries() {
            let name = excerpt(&format!("{prefix}{key}"));
            match value {
                Tree::Map(_) => value.collect_leaves(&(name + "."), all),
                _ => all.push((name, value)),
            }
        }
    }

    /// Lays `top` over this tree, key by key. A section left empty changes nothing.
    pub(super) fn overlay(&mut self, top: Tree) {
        match (self, top) {
            (Tree::Map(_), Tree::Null) => {}
            (Tree::Map(entries), Tree::Map(top)) => {
                let known = entries.len();
                for (key, value) in top {
                    match entries[..known].iter_mut().find(|entry| entry.0 == key) {
                        Some(entry) => entry.1.overlay(value),
                        None => entries.push((key, value)),
                    }
                }
            }
            (this, top) => *this = top,
        }
    }

    /// Reads the tree as a `T`.
    pub(crate) fn decode<T: DeserializeOwned>(&self) -> Result<T, String> {
        T::deserialize(self).map_err(|mismatch| mismatch.to_string())
    }

    pub(super) fn number(&self) -> Option<f64> {
        let number = match self {
            Tree::Integer(value) => *value as f64,
            Tree::Real(value) => *value,
            Tree::Text(text) => text.trim().replace('−', "-").parse().ok()?,
            _ => return None,
        };
        (!number.is_nan()).then_some(number)
    }

    fn is_not(&self, wanted: &str) -> Mismatch {
        let found = match self {
            Tree::Null | Tree::List(_) | Tree::Map(_) => self.to_string(),
            _ => format!("`{}`", excerpt(&self.to_string())),
        };
        de::Error::custom(format!("expected {wanted}, found {found}"))
    }
}

/// A single value as it would be written, and anything else in a few words.
impl Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Tree::Null => f.write_str("nothing"),
            Tree::Bool(value) => write!(f, "{value}"),
            Tree::Integer(value) => write!(f, "{value}"),
            Tree::Real(value) => write!(f, "{value:?}"),
            Tree::Text(text) => f.write_str(text),
            Tree::List(items) => write!(f, "a list of {}", items.len()),
            Tree::Map(_) => f.write_str("a mapping"),
        }
    }
}

/// A value that does not fit its type, and the keys that lead to it.
#[derive(Debug, thiserror::Error)]
pub(crate) struct Mismatch {
    place: String,
    cause: String,
}

impl Mismatch {
    fn under(mut self, step: impl Display) -> Self {
        self.place.insert_str(0, &step.to_string());
        self
    }

    fn unknown(kind: &str, word: &str, known: &[&str]) -> Self {
        let advice = match likely(word, known.iter().copied()) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("expected one of {}", known.join(", ")),
        };
        de::Error::custom(format!("unknown {kind} `{}`; {advice}", excerpt(word)))
    }
}

impl Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.place.trim_start_matches('.') {
            "" => f.write_str(&self.cause),
            place => write!(f, "{place}: {}", self.cause),
        }
    }
}

impl de::Error for Mismatch {
    fn custom<T: Display>(cause: T) -> Self {
        Self { place: String::new(), cause: cause.to_string() }
    }

    fn unknown_field(key: &str, known: &'static [&'static str]) -> Self {
        Self::unknown("key", key, known)
    }

    fn unknown_variant(value: &str, known: &'static [&'static str]) -> Self {
        Self::unknown("value", value, known)
    }

    fn missing_field(key: &'static str) -> Self {
        Self::custom(format!("`{key}` is missing"))
    }
}

/// Lenient about how a value is spelt (`2`, `2.0` or `"2"`), strict about what it means.
impl<'de> Deserializer<'de> for &Tree {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self {
            Tree::Null => visitor.visit_unit(),
            Tree::Bool(value) => visitor.visit_bool(*value),
            Tree::Integer(value) => visitor.visit_i64(*value),
            Tree::Real(value) => visitor.visit_f64(*value),
            Tree::Text(text) => visitor.visit_str(text),
            Tree::List(items) => visitor.visit_seq(Items(items.iter().enumerate())),
            Tree::Map(entries) => visitor.visit_map(Entries(entries)),
        }
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_f64(self.number().ok_or_else(|| self.is_not("a number like 1.5"))?)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let count = self.number().filter(|number| number.fract() == 0.0 && *number >= 0.0);
        visitor.visit_u64(count.ok_or_else(|| self.is_not("a whole number, 0 or more"))? as u64)
    }

    fn deserialize_u32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        self.deserialize_u64(visitor)
    }

    fn deserialize_u8<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        self.deserialize_u64(visitor)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let word = match self {
            Tree::Bool(value) => value.to_string(),
            Tree::Integer(value) => value.to_string(),
            Tree::Real(value) => value.to_string(),
            Tree::Text(text) => text.to_lowercase(),
            _ => String::new(),
        };
        match word.as_str() {
            "true" | "yes" | "on" | "1" => visitor.visit_bool(true),
            "false" | "no" | "off" | "0" => visitor.visit_bool(false),
            _ => Err(self.is_not("true or false")),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self {
            Tree::Text(text) => visitor.visit_str(text),
            Tree::Integer(value) => visitor.visit_string(value.to_string()),
            Tree::Real(value) => visitor.visit_string(value.to_string()),
            _ => Err(self.is_not("text")),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        if *self == Tree::Null { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self {
            Tree::List(_) => self.deserialize_any(visitor),
            Tree::Null => Tree::List(Vec::new()).deserialize_any(visitor),
            _ => Err(self.is_not("a list")),
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        match self {
            Tree::List(items) if items.len() == length => self.deserialize_any(visitor),
            _ => Err(self.is_not(&format!("a list of {length}"))),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        match self {
            Tree::Map(_) => self.deserialize_any(visitor),
            _ => Err(self.is_not(&format!("the keys {}", keys.join(", ")))),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        values: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        match self {
            Tree::Text(text) => visitor.visit_enum(StrDeserializer::new(&text.to_lowercase())),
            _ => Err(self.is_not(&format!("one of {}", values.join(", ")))),
        }
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u16 f32 char str bytes byte_buf unit unit_struct newtype_struct
        tuple_struct map identifier ignored_any
    }
}

struct Items<'a>(std::iter::Enumerate<std::slice::Iter<'a, Tree>>);

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Mismatch;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Mismatch> {
        let Some((index, item)) = self.0.next() else { return Ok(None) };
        seed.deserialize(item).map(Some).map_err(|error| error.under(format!("[{index}]")))
    }
}

/// The entries still to be read.
struct Entries<'a>(&'a [(String, Tree)]);

impl<'de> de::MapAccess<'de> for Entries<'_> {
    type Error = Mismatch;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Mismatch> {
        self.0.first().map(|(key, _)| seed.deserialize(StrDeserializer::new(key))).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Mismatch> {
        let (key, value) = self.0.split_off_first().expect("serde asks for a key before its value");
        seed.deserialize(value).map_err(|error| error.under(format!(".{key}")))
    }
}
