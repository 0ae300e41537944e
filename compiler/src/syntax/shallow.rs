//! Whether a block can be compiled on its own, with its named rules left for when they are reached.

use fxhash::FxHashSet;
use rulemill_values::{Heap, Series, Type, Value};

use super::{Keyword, ResultKeyword};

/// False if it has a result keyword or may be left-recursive, since both depend on the rules that it names.
pub fn can_be_shallow(heap: &Heap, rules: Series) -> bool {
    let is_result = |value| matches!(value, Value::Word(Type::Word, word) if ResultKeyword::of(heap, word).is_some());
    let has_blocks = heap
        .elements(rules)
        .any(|value| value.datatype() == Type::Block);
    let has_results = match has_blocks {
        true => heap
            .nested_blocks(rules)
            .into_iter()
            .any(|block| heap.elements(block).any(is_result)),
        false => heap.elements(rules).any(is_result),
    };
    !has_results && !may_begin_with_itself(heap, rules)
}

/// Follows each alternative up to its first plain literal, which is sure to consume.
fn may_begin_with_itself(heap: &Heap, rules: Series) -> bool {
    let (mut pending, mut seen) = (Vec::new(), FxHashSet::default());
    let mut next = Some(rules);
    while let Some(block) = next {
        let (mut is_at_start, mut is_first) = (true, true);
        for written in heap.elements(block) {
            let value = match written {
                Value::Word(Type::Word, word) => heap.words.get(word.slot),
                Value::Series(path) if path.datatype == Type::Path => {
                    super::variables::field_of(heap, path)
                        .map_or(written, |(slot, _)| heap.words.get(slot))
                }
                _ => written,
            };
            let keyword = Keyword::of(heap, written);
            match value {
                _ if keyword == Some(Keyword::Bar) => is_at_start = true,
                _ if !is_at_start || keyword.is_some() => {}
                Value::Series(inner) if inner == rules => return true,
                Value::Series(inner) if inner.datatype == Type::Block => {
                    pending.extend(seen.insert(inner).then_some(inner))
                }
                Value::Series(text) if text.datatype == Type::String => {
                    is_at_start = !is_first || heap.length(text) == 0
                }
                Value::Char(_) | Value::Bitset(_) => is_at_start = !is_first,
                _ => {}
            }
            is_first = keyword == Some(Keyword::Bar) || is_first && keyword == Some(Keyword::Some);
        }
        next = pending.pop();
    }
    false
}
