//! How large a message may be. No length that a message states is ever allocated on trust.

use std::{fmt, marker::PhantomData};

use serde::de::{Deserialize, Deserializer, Error, SeqAccess, Visitor};

/// Bytes in one serialised message.
pub(crate) const MAX_MESSAGE_BYTES: usize = 256 << 20;
/// Poses in a path or a prediction.
pub(super) const MAX_POSES: usize = 1_000_000;
/// Obstacles, or transforms, in one array.
pub(super) const MAX_OBSTACLES: usize = 100_000;
/// Vertices of one polygon.
pub(super) const MAX_VERTICES: usize = 100_000;

/// Reads a sequence of no more than `LIMIT` items.
pub(super) fn at_most<'de, const LIMIT: usize, D, T>(deserializer: D) -> Result<Vec<T>, D::Error>
where
    D: Deserializer<'de>,
    T: Deserialize<'de>,
{
    struct Bounded<T>(usize, PhantomData<T>);

    impl<'de, T: Deserialize<'de>> Visitor<'de> for Bounded<T> {
        type Value = Vec<T>;

        fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
            formatter.write_str("a sequence")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<Vec<T>, A::Error> {
            let mut items = Vec::new();
            while let Some(item) = sequence.next_element()? {
                if items.len() == self.0 {
                    return Err(A::Error::custom(format!(
                        "a list is over its limit of {}",
                        self.0
                    )));
                }
                items.push(item);
            }
            Ok(items)
        }
    }

    deserializer.deserialize_seq(Bounded(LIMIT, PhantomData))
}
