//! A parsed document as typed values: lenient about how a value is spelt (`2`, `2.0` or `"2"`),
//! strict about what it means, and with errors that name the key.

use std::fmt::Display;

use serde::de::value::{MapDeserializer, SeqDeserializer, StrDeserializer};
use serde::de::{self, DeserializeOwned, Deserializer, IntoDeserializer, Visitor};

use super::error::{excerpt, likely};
use super::yaml::{Value, entries, words};

/// Reads `value` as a `T`.
pub(crate) fn decode<T: DeserializeOwned>(value: &Value) -> Result<T, String> {
    serde_path_to_error::deserialize(Lenient(value)).map_err(|error| {
        let (mut place, Mismatch(cause)) = (error.path().to_string(), error.into_inner());
        if cause.starts_with("unknown key") {
            place.truncate(place.rfind('.').unwrap_or(0));
        }
        if place.len() > 1 { format!("{place}: {cause}") } else { cause }
    })
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Mismatch(String);

impl Mismatch {
    fn unknown(kind: &str, word: &str, known: &[&str]) -> Self {
        let advice = match likely(word, known.iter().copied()) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!("expected one of {}", known.join(", ")),
        };
        Self(format!("unknown {kind} `{}`; {advice}", excerpt(word)))
    }
}

impl de::Error for Mismatch {
    fn custom<T: Display>(cause: T) -> Self {
        Self(cause.to_string())
    }

    fn unknown_field(key: &str, known: &'static [&'static str]) -> Self {
        Self::unknown("key", key, known)
    }

    fn unknown_variant(value: &str, known: &'static [&'static str]) -> Self {
        Self::unknown("value", value, known)
    }

    fn missing_field(key: &'static str) -> Self {
        Self(format!("`{key}` is missing"))
    }
}

struct Lenient<'a>(&'a Value);

impl Lenient<'_> {
    fn number(&self) -> Option<f64> {
        let quoted = || self.0.as_str()?.trim().replace('−', "-").parse().ok();
        self.0.as_f64().or_else(quoted).filter(|number| !number.is_nan())
    }

    fn is_not(&self, wanted: &str) -> Mismatch {
        let quote = if self.0.is_string() || self.0.is_number() { "`" } else { "" };
        Mismatch(format!("expected {wanted}, found {quote}{}{quote}", excerpt(&words(self.0))))
    }
}

impl IntoDeserializer<'_, Mismatch> for Lenient<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> Deserializer<'de> for Lenient<'_> {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.0 {
            Value::Null => visitor.visit_unit(),
            Value::Bool(value) => visitor.visit_bool(*value),
            Value::Number(_) => self.deserialize_f64(visitor),
            Value::String(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
                Err(self.is_not("a file that is saved as UTF-8"))
            }
            Value::String(text) => visitor.visit_str(text),
            Value::Sequence(items) => {
                visitor.visit_seq(SeqDeserializer::new(items.iter().map(Lenient)))
            }
            Value::Mapping(_) => {
                let entries = entries(self.0).map(|(key, value)| (key, Lenient(value)));
                visitor.visit_map(MapDeserializer::new(entries))
            }
            Value::Tagged(_) => Err(self.is_not("plain YAML")),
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
        match words(self.0).to_lowercase().as_str() {
            "true" | "yes" | "on" | "1" | "1.0" => visitor.visit_bool(true),
            "false" | "no" | "off" | "0" | "0.0" => visitor.visit_bool(false),
            _ => Err(self.is_not("true or false")),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        match self.0 {
            Value::Number(number) => visitor.visit_string(number.to_string()),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        if self.0.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let empty = Value::Sequence(Vec::new());
        Lenient(if self.0.is_null() { &empty } else { self.0 }).deserialize_any(visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        match self.0 {
            Value::Sequence(items) if items.len() == length => self.deserialize_any(visitor),
            _ => Err(self.is_not(&format!("a list of {length}"))),
        }
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        keys: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        match self.0 {
            Value::Mapping(_) => self.deserialize_any(visitor),
            _ => Err(self.is_not(&format!("the keys {}", keys.join(", ")))),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        visitor.visit_enum(StrDeserializer::new(&words(self.0).to_lowercase()))
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u16 f32 char str bytes byte_buf unit unit_struct newtype_struct
        tuple_struct map identifier
    }
}
