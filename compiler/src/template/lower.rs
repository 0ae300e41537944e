//! Lowers a template's parts to the IR, group by group.

use std::ops::Range;

use bumpalo::Bump;
use fxhash::FxHashMap;

use super::{
    Anchor, Columns, Field, FieldStep, Layout, Notation, Part, Parts, Request, TRANSFORMS,
    TemplateError, Variable, error,
};
use crate::ir::{Ir, Node, NodeId, Step, Table, Text};
use crate::{Class, ColumnsId, Event, InputKind, Op, Pass, Place, Program, SymbolSet, codegen};

/// The target that receives what nothing wants.
const DISCARD: u16 = 0;

pub(super) fn lower(parts: Parts, request: Request<'_>) -> Result<Program, TemplateError> {
    let too_large = || {
        error(
            "the template is too large: it may have 65,000 parts",
            0..request.source.len(),
        )
    };
    if parts.len() > 65_000 {
        return too_large();
    }
    let arena = Bump::new();
    let (steps, fields, numbers, texts, group) = Default::default();
    let ir = Ir::new(&arena, InputKind::Text);
    let mut lowering = Lowering {
        ir,
        request,
        steps,
        fields,
        numbers,
        texts,
        group,
        targets: DISCARD + 1,
    };
    for (part, span) in parts {
        lowering.part(part, span)?;
    }
    if request.notation != Notation::Forth {
        lowering.close_group(
            request.source.len()..request.source.len(),
            |lowering, target| lowering.ir.op(Op::CutEnd { target }),
        );
    }
    let columns = if request.passes.has(Pass::Fuse) {
        lowering.fold_columns()
    } else {
        None
    };
    let Lowering {
        mut ir,
        steps,
        fields,
        texts,
        targets,
        ..
    } = lowering;
    let body = ir.sequence(&steps);
    let root = ir.add_rule(body);
    let Ok(program) = codegen::generate(&mut ir, root, request.passes) else {
        return too_large();
    };
    let layout = Some(Layout {
        fields,
        texts: texts.items,
        caseless: request.caseless,
        targets,
    });
    Ok(Program {
        layout,
        columns: Vec::from_iter(columns),
        ..program
    })
}

struct Lowering<'a, 'ir> {
    ir: Ir<'ir>,
    request: Request<'a>,
    steps: Vec<NodeId>,
    fields: Vec<Field>,
    /// The number of each field, by its name in upper case.
    numbers: FxHashMap<String, usize>,
    texts: Table<String>,
    /// The targets that wait for a trigger, with their transforms.
    group: Vec<(Option<String>, Option<u32>, Range<usize>)>,
    targets: u16,
}

fn place(offset: usize) -> Place {
    Place {
        block: u32::MAX,
        index: offset as u32,
    }
}

impl Lowering<'_, '_> {
    fn part(&mut self, part: Part, span: Range<usize>) -> Result<(), TemplateError> {
        match part {
            Part::Target { name, transform } => {
                let transform = transform
                    .map(|name| self.transform(&name, span.clone()))
                    .transpose()?;
                self.group.push((name, transform, span));
            }
            Part::Pattern(text) => {
                self.close_group(span, |lowering, target| lowering.cut_before(&text, target))
            }
            Part::Position(anchor, offset) => {
                self.close_group(span, |lowering, target| {
                    lowering.ir.op(Op::CutPosition {
                        anchor,
                        target,
                        offset,
                    })
                });
            }
            Part::VariablePattern(name) => {
                let variable = self.variable(name);
                self.close_with(span, |target| FieldStep::Pattern { target, variable });
            }
            Part::VariablePosition(anchor, name) => {
                let variable = self.variable(name);
                self.close_with(span, |target| FieldStep::Position {
                    target,
                    anchor,
                    variable,
                });
            }
            Part::Scanner { name, .. } if !(self.request.has_scanner)(&name) => {
                return error(
                    format!("parentheses must hold one name: no scanner is called `{name}`"),
                    span,
                );
            }
            Part::Scanner { name, argument } => {
                let [scanner, argument] = [name, argument].map(|text| self.texts.add(text));
                self.close_with(span, |target| FieldStep::Scan {
                    target,
                    scanner,
                    argument,
                });
            }
            Part::Restart => {
                self.close_group(span, |lowering, target| {
                    lowering.ir.op(Op::CutEnd { target })
                });
                self.steps
                    .push(self.ir.add(Node::Step(Step::Field(FieldStep::Restart))));
            }
            Part::Delimited {
                delimiter,
                skip_leading,
            } => {
                self.group.push((Some(String::new()), None, span.clone()));
                self.close_group(span, |lowering, target| {
                    lowering.delimited(delimiter, skip_leading, target)
                });
            }
        }
        Ok(())
    }

    fn transform(&mut self, name: &str, span: Range<usize>) -> Result<u32, TemplateError> {
        let name = name.to_lowercase();
        if !super::is_transform(&name) && !(self.request.has_transform)(&name) {
            return error(
                format!(
                    "no transform is called `{name}`; the built-in ones are {}",
                    TRANSFORMS.join(", ")
                ),
                span,
            );
        }
        Ok(self.texts.add(name))
    }

    fn variable(&mut self, name: String) -> Variable {
        let field = self
            .numbers
            .get(&name.to_uppercase())
            .map(|&number| &self.fields[number]);
        Variable {
            target: field.and_then(|field| field.targets.last().copied()),
            name: self.texts.add(name),
        }
    }

    fn cut_before(&mut self, text: &str, target: u16) -> NodeId {
        let text = (self.request.spell)(text);
        let caseless = self.request.caseless && text.bytes().any(|byte| byte.is_ascii_alphabetic());
        if let [byte] = *text.as_bytes() {
            let cases = if caseless {
                [byte.to_ascii_lowercase(), byte.to_ascii_uppercase()]
            } else {
                [byte; 2]
            };
            return self.cut_span(
                SymbolSet::one(cases[0].into()) | SymbolSet::one(cases[1].into()),
                target,
            );
        }
        let codes: Vec<u32> = text
            .chars()
            .map(|letter| {
                if caseless {
                    letter.to_ascii_uppercase()
                } else {
                    letter
                }
                .into()
            })
            .collect();
        self.ir.add(Node::Step(Step::CutLiteral {
            target,
            text: Text {
                codes: self.ir.arena.alloc_slice_copy(&codes),
                caseless,
            },
        }))
    }

    fn cut_span(&mut self, delimiters: SymbolSet, target: u16) -> NodeId {
        self.ir.add(Node::Step(Step::CutSpan {
            target,
            set: self.ir.arena.alloc(SymbolSet::ELEMENTS - delimiters),
        }))
    }

    fn delimited(&mut self, delimiter: char, skip_leading: bool, target: u16) -> NodeId {
        let (leading, cut) = match delimiter {
            ' ' if skip_leading => (
                Class::of_symbols(SymbolSet::range(0, 32)),
                self.cut_span(SymbolSet::range(0, 32), target),
            ),
            _ => (
                Class::of_code(delimiter.into(), false),
                self.cut_before(delimiter.encode_utf8(&mut [0; 4]), target),
            ),
        };
        let leading = self.ir.one(leading);
        let steps = [
            if skip_leading {
                self.ir.repeat(0, crate::Count::Endless, leading)
            } else {
                Ir::EMPTY
            },
            cut,
        ];
        self.ir.sequence(&steps)
    }

    fn close_with(&mut self, trigger: Range<usize>, step: impl FnOnce(u16) -> FieldStep) {
        self.close_group(trigger, |lowering, target| {
            lowering.ir.add(Node::Step(Step::Field(step(target))))
        });
    }

    /// Emits the waiting targets with their trigger, which `cut` makes.
    fn close_group(&mut self, trigger: Range<usize>, cut: impl FnOnce(&mut Self, u16) -> NodeId) {
        let group = std::mem::take(&mut self.group);
        let (first, count) = (self.targets, group.len() as u16);
        self.targets += count;
        let start = place(
            group
                .first()
                .map_or(trigger.start, |(_, _, span)| span.start),
        );
        self.ir.origin = Some(start);
        self.report(Event::Fetch, start);
        let cut = cut(self, if count == 1 { first } else { DISCARD });
        self.steps.push(cut);
        if count > 1 {
            self.steps.push(self.ir.add(Node::Step(Step::TakeWords {
                target: first,
                count: count - 1,
            })));
            self.steps.push(self.ir.op(Op::TakeRest {
                target: first + count - 1,
            }));
        }
        for (target, (name, transform, span)) in (first..).zip(group) {
            let Some(name) = name else { continue };
            self.assign(name, target);
            self.ir.origin = Some(place(span.start));
            self.steps.extend(transform.map(|name| {
                self.ir.add(Node::Step(Step::Field(FieldStep::Transform {
                    target,
                    name,
                })))
            }));
        }
        self.report(Event::Match(true), start);
    }

    fn report(&mut self, event: Event, place: Place) {
        if self.request.trace {
            self.steps.push(self.ir.op(Op::Event { event, place }));
        }
    }

    fn assign(&mut self, name: String, target: u16) {
        let fresh = self.fields.len();
        let number = if name.is_empty() {
            fresh
        } else {
            *self.numbers.entry(name.to_uppercase()).or_insert(fresh)
        };
        match self.fields.get_mut(number) {
            Some(field) => field.targets.push(target),
            None => self.fields.push(Field {
                name,
                targets: vec![target],
            }),
        }
    }

    /// Works out what the fixed positions at the start do to a long ASCII line, and puts that before them.
    fn fold_columns(&mut self) -> Option<Columns> {
        const TAIL: usize = u32::MAX as usize;
        let (mut columns, mut cursor) = (Columns::default(), 0usize);
        let (mut folded, mut transforms) = (Vec::new(), Vec::new());
        for &step in &self.steps {
            let (target, segment, to) = match self.ir.node(step) {
                Node::Step(Step::Op(Op::CutPosition {
                    anchor,
                    target,
                    offset,
                })) => {
                    let to = match anchor {
                        Anchor::Column => (offset as usize).saturating_sub(1),
                        Anchor::Forward | Anchor::Length => cursor.saturating_add(offset as usize),
                        Anchor::Backward | Anchor::LengthBack => {
                            cursor.saturating_sub(offset as usize)
                        }
                    };
                    if to >= TAIL {
                        break;
                    }
                    (target, anchor.segment(offset, cursor, cursor, to, TAIL), to)
                }
                Node::Step(Step::Op(Op::CutEnd { target })) => (target, cursor..TAIL, TAIL),
                // A transform touches only its own target, which no position here reads.
                Node::Step(Step::Field(FieldStep::Transform { .. })) => {
                    transforms.push(step);
                    continue;
                }
                _ => break,
            };
            // Only the last segment can still be shared among targets.
            columns.cuts.pop_if(|cut| cut.0 == DISCARD);
            columns
                .cuts
                .push((target, segment.start as u32, segment.end as u32));
            cursor = to;
            columns.reach = if to == TAIL {
                columns.reach
            } else {
                columns.reach.max(to as u32)
            };
            folded.push(step);
        }
        if folded.len() < 2 {
            return None;
        }
        let (body, failed) = (
            self.ir.op(Op::CutColumns {
                columns: ColumnsId(0),
            }),
            self.ir.sequence(&folded),
        );
        let at_once = self.ir.add(Node::Branch {
            body,
            matched: Ir::EMPTY,
            failed,
        });
        self.steps.splice(
            ..folded.len() + transforms.len(),
            [at_once].into_iter().chain(transforms),
        );
        Some(Columns {
            cursor: cursor as u32,
            ..columns
        })
    }
}
