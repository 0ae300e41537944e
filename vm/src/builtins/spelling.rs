//! Suggestions for misspelt words.

use rulemill_values::{Heap, Type, Value, Word};

use crate::Signal;

/// The defined word, or the one of `others`, that is nearest to `name`, if any is near.
pub fn nearest_word<'a>(heap: &'a Heap, name: &str, others: &[&'a str]) -> Option<&'a str> {
    let defined = heap
        .words
        .globals()
        .filter(|word| !matches!(heap.words.get(word.slot), Value::Unset));
    let (name, farthest) = (name.to_lowercase(), (name.len() / 3).clamp(1, 3));
    // The user's own words come last in the heap, and win a tie.
    let mut known: Vec<_> = others
        .iter()
        .copied()
        .chain(defined.map(|word| heap.spelling(word)))
        .collect();
    known.retain(|other| {
        !other.starts_with('#')
            && other.len().abs_diff(name.len()) <= farthest
            && (2..64).contains(&name.len())
    });
    heap.charge(known.len());
    let distances = known
        .into_iter()
        .rev()
        .map(|other| (strsim::osa_distance(&name, other), other));
    distances
        .filter(|(distance, _)| (1..=farthest).contains(distance))
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, other)| other)
}

/// The end of a message about an undefined word.
pub(crate) fn suggestion(heap: &Heap, word: Word, others: &[&str]) -> String {
    nearest_word(heap, heap.spelling(word), others)
        .map(|near| format!("; did you mean `{near}`?"))
        .unwrap_or_default()
}

pub(crate) fn no_value(heap: &Heap, word: Word) -> Signal {
    let message = format!(
        "`{}` has no value{}",
        heap.spelling(word),
        suggestion(heap, word, &[])
    );
    Signal::script("no-value", &[Value::Word(Type::Word, word)]).saying(message)
}
