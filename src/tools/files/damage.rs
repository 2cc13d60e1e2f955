//! Seeded damage to files, for the property tests of every parser.
//!
//! With `IPF_FUZZ=100` in the environment, they try 100 times as many cases, and other ones:
//!
//! ```text
//! IPF_FUZZ=100 cargo test --release --lib damage
//! ```

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

/// The most bytes that one edit removes or repeats.
const MAX_SPAN: usize = 12;

/// Some edits, and maybe a cut.
#[derive(Debug)]
pub(crate) struct Damage {
    edits: Vec<(Index, Edit)>,
    cut: Option<Index>,
}

#[derive(Clone, Debug)]
enum Edit {
    Overwrite(Vec<u8>),
    Insert(Vec<u8>),
    Remove(usize),
    /// Inserts so many bytes from another place.
    Repeat(Index, usize),
}

impl Damage {
    pub(crate) fn done_to(&self, original: &[u8]) -> Vec<u8> {
        let mut bytes = original.to_vec();
        for (place, edit) in &self.edits {
            let span = |place: &Index, length: usize| {
                let start = place.index(bytes.len() + 1);
                start..(start + length).min(bytes.len())
            };
            let (old, new) = match edit {
                Edit::Overwrite(new) => (span(place, new.len()), new.clone()),
                Edit::Insert(new) => (span(place, 0), new.clone()),
                Edit::Remove(length) => (span(place, *length), Vec::new()),
                Edit::Repeat(from, length) => (span(place, 0), bytes[span(from, *length)].to_vec()),
            };
            bytes.splice(old, new);
        }
        bytes.truncate(self.cut.map_or(bytes.len(), |cut| cut.index(bytes.len() + 1)));
        bytes
    }
}

pub(crate) fn damage() -> impl Strategy<Value = Damage> {
    const WORDS: [&[u8]; 9] = [
        b"1e308",
        b".inf",
        b".nan",
        b"-0",
        "é".as_bytes(),
        &[0xff; 4],
        &[0xff; 8],
        &[0; 4],
        &[0xff, 0xff, 0xff, 0x7f],
    ];
    let byte = prop_oneof![any::<u8>(), select(&b"\0\xff09e-.,:;[]{}&*#%\" \n"[..])];
    let new = prop_oneof![3 => byte.prop_map(|byte| vec![byte]), 1 => select(&WORDS[..]).prop_map(Vec::from)];
    let edit = prop_oneof![
        6 => new.clone().prop_map(Edit::Overwrite),
        2 => new.prop_map(Edit::Insert),
        1 => (1..MAX_SPAN).prop_map(Edit::Remove),
        1 => (any::<Index>(), 1..MAX_SPAN).prop_map(|(from, length)| Edit::Repeat(from, length)),
    ];
    let edits = prop::collection::vec((any::<Index>(), edit), 0..4);
    (edits, prop::option::weighted(0.2, any::<Index>()))
        .prop_map(|(edits, cut)| Damage { edits, cut })
}

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    let factor = std::env::var("IPF_FUZZ").map_or(1, |text| text.parse().expect("a whole number"));
    ProptestConfig {
        cases: cases.saturating_mul(factor),
        rng_seed: RngSeed::Fixed(factor.into()),
        failure_persistence: None,
        ..Default::default()
    }
}
