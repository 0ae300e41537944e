//! The words that every grammar and script starts with.

use std::sync::LazyLock;

use rulemill_values::{Bitset, Heap};
use rulemill_vm::Vm;

/// The predefined charsets, each as the first and last character of its runs.
const CHARSETS: [(&str, &str); 8] = [
    ("digit", "09"),
    ("alpha", "AZaz"),
    ("alnum", "09AZaz"),
    ("hex-digit", "09AFaf"),
    ("upper", "AZ"),
    ("lower", "az"),
    ("blank", "  \t\t"),
    ("whitespace", "  \t\r"),
];

/// A heap with the built-in words and the predefined charsets.
pub(crate) static STANDARD: LazyLock<Heap> = LazyLock::new(|| {
    let mut heap = Vm::default().realm.heap;
    for (name, runs) in CHARSETS {
        let mut bitset = Bitset::default();
        runs.as_bytes()
            .chunks_exact(2)
            .for_each(|run| bitset.set(run[0].into()..=run[1].into(), true));
        let (word, bitset) = (heap.words.intern(name), heap.add_bitset(bitset));
        heap.words.set(word.slot, bitset);
    }
    heap
});
