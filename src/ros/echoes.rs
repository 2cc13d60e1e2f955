//! Messages that several subscriptions to one topic have heard.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

/// The hashes of recent messages, newest first, each with a bit for every subscription that has
/// heard it.
#[derive(Default)]
pub(super) struct Echoes(VecDeque<(u64, u8)>);

impl Echoes {
    /// Notes that `subscription` has heard `bytes`, and says whether another had before.
    pub fn is_echo(&mut self, subscription: usize, bytes: &[u8]) -> bool {
        let (hash, bit) = (FxBuildHasher.hash_one(bytes), 1 << subscription);
        // Each subscription hears in order. One that is late with a message that the others lost
        // must deliver the later ones again, or the old message would be the last word.
        let mut unheard = self.0.iter_mut().take_while(|(_, heard)| heard & bit == 0);
        if let Some((_, heard)) = unheard.find(|(known, _)| *known == hash) {
            *heard |= bit;
            return true;
        }
        self.0.truncate(127);
        self.0.push_front((hash, bit));
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_passes_once_for_each_time_it_was_sent() {
        let mut echoes = Echoes::default();
        let heard = [(0, b"a"), (0, b"b"), (1, b"a"), (1, b"b"), (1, b"b"), (0, b"b")];
        let passed = heard.map(|(subscription, bytes)| !echoes.is_echo(subscription, bytes));
        assert_eq!(passed, [true, true, false, false, true, false]);
    }

    #[test]
    fn a_message_that_comes_late_is_not_the_last_word() {
        let mut echoes = Echoes::default();
        for (subscription, bytes) in [(0, b"new"), (1, b"old"), (1, b"new")] {
            assert!(!echoes.is_echo(subscription, bytes));
        }
    }
}
