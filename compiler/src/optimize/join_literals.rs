//! Joins neighbouring literals of a sequence into one, where they treat case alike.
//!
//! If the second fails, the sequence fails and its position is forgotten, so nothing can tell.

use rulemill_values::case;

use crate::InputKind;
use crate::ir::{Ir, Node, NodeId, Text};

pub(super) fn rewrite(ir: &mut Ir<'_>, id: NodeId) -> NodeId {
    let Node::Sequence(steps) = ir.node(id) else {
        return id;
    };
    if ir.kind == InputKind::Block {
        return id;
    }
    let mut joined = Vec::new();
    let mut rest = steps;
    while let Some(&first) = rest.first() {
        let mut mode = None;
        let fits = |text: &Text<'_>| {
            !text.codes.iter().copied().any(case::has_case)
                || *mode.get_or_insert(text.caseless) == text.caseless
        };
        let run: Vec<_> = rest
            .iter()
            .map_while(|&step| text(ir, step))
            .take_while(fits)
            .collect();
        rest = &rest[run.len().max(1)..];
        joined.push(if run.len() < 2 {
            first
        } else {
            let codes: Vec<_> = run.iter().flat_map(|text| text.codes).copied().collect();
            let caseless = run.iter().any(|text| text.caseless);
            ir.text(Text {
                codes: ir.arena.alloc_slice_copy(&codes),
                caseless,
            })
        });
    }
    ir.sequence(&joined)
}

/// The literal that a node is.
pub(super) fn text<'a>(ir: &Ir<'a>, id: NodeId) -> Option<Text<'a>> {
    match ir.node(id) {
        Node::Literal(text) => Some(text),
        Node::One(class) => {
            let class = ir.class(class);
            let capital = case::upper(class.runs().first()?.0);
            let (code, caseless) = match class.only_code() {
                Some(code) => (code, false),
                None if ir.kind == InputKind::Text
                    && *class == crate::Class::of_code(capital, true) =>
                {
                    (capital, true)
                }
                None => return None,
            };
            Some(Text {
                codes: ir.arena.alloc([code]),
                caseless,
            })
        }
        _ => None,
    }
}
