//! Seeded damage to files, for the property tests of every parser.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

/// Overwritten bytes, and maybe a cut.
#[derive(Debug)]
pub(crate) struct Damage {
    edits: Vec<(Index, u8)>,
    cut: Option<Index>,
}

impl Damage {
    pub(crate) fn done_to(&self, original: &[u8]) -> Vec<u8> {
        let mut bytes = original.to_vec();
        for (place, byte) in &self.edits {
            *place.get_mut(&mut bytes) = *byte;
        }
        bytes.truncate(self.cut.map_or(bytes.len(), |cut| cut.index(bytes.len())));
        bytes
    }
}

pub(crate) fn damage() -> impl Strategy<Value = Damage> {
    let byte = prop_oneof![any::<u8>(), select(&b"\0\xff09e-.,:;[]{}&*#\" \n"[..])];
    let edits = prop::collection::vec((any::<Index>(), byte), 0..4);
    (edits, prop::option::weighted(0.3, any::<Index>()))
        .prop_map(|(edits, cut)| Damage { edits, cut })
}

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
