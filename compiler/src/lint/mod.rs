//! Finds faults in rules without running them.

mod captures;
mod results;
mod shadow;

use bumpalo::Bump;
use rulemill_values::Heap;

use crate::ir::Effects;
use crate::ir::{Ir, Node, NodeId};
use crate::lower::ItemNodes;
use crate::syntax::{self, Atom, Block, Item, Operation, Tree};
use crate::{Count, Environment, InputKind, Passes, Place, Request, Trap, lower};

/// The kinds of fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Lint {
    /// A word in a rule has no value.
    UndefinedWord,
    /// A keyword lacks its operand, a count is impossible, or a value is no rule.
    MalformedRule,
    /// A rule calls itself before it has consumed anything, and has effects that keep it from growing.
    LeftRecursion,
    /// The rule of a `while` cannot fail.
    EndlessLoop,
    /// An earlier alternative matches wherever this one would.
    HiddenAlternative,
    /// A loop consumes what the next rule needs.
    GreedyLoop,
    /// `keep` can be reached outside any `collect`.
    KeepWithoutCollect,
    /// A rule cannot match this kind of input.
    WrongInput,
    /// Nothing uses a definition.
    UnusedRule,
    /// A charset's string holds what looks like a range of a regular expression.
    RangeInString,
    /// A capture assigns a word that names a rule.
    CaptureOverwritesRule,
    /// A capture in a loop keeps only its last value, and nothing reads the others.
    OnlyLastCapture,
    /// A rule is defined again before anything has used it.
    DefinedTwice,
    /// One alternative of a value yields, and another takes more than a literal and yields nothing.
    SilentAlternative,
    /// A field is set in a loop, and keeps only its last value.
    FieldInLoop,
    /// Nothing takes the record that a rule yields.
    DroppedRecord,
    /// A setting in the header has a value that cannot be used.
    IgnoredSetting,
}

/// A fault.
#[derive(Clone, Debug)]
pub struct Finding {
    /// Its kind.
    pub lint: Lint,
    /// The value to blame.
    pub place: Place,
    /// What is wrong.
    pub message: String,
    /// What to do about it.
    pub fix: String,
    /// Whether it is an error when it is reached.
    pub is_certain: bool,
}

struct Linter<'a, 'ir> {
    heap: &'a Heap,
    tree: &'a Tree,
    ir: &'a Ir<'ir>,
    values: &'a crate::Values,
    findings: Vec<Finding>,
}

/// The faults of all the rules that a request reaches.
pub fn lint(environment: Environment<'_>, request: Request) -> Vec<Finding> {
    let request = Request {
        passes: Passes::NONE,
        ..request
    };
    let (tree, arena) = (syntax::read(environment, request), Bump::new());
    let mut ir = Ir::new(&arena, request.kind);
    let lowered = lower::lower(&mut ir, &tree, environment, request);
    ir.analyse(lowered.root);
    let mut linter = Linter {
        heap: environment.heap,
        tree: &tree,
        ir: &ir,
        values: &lowered.tables.values,
        findings: Vec::new(),
    };
    let collects = |operation| matches!(operation, Operation::Collect(_));
    let (uncollected, outermost) = (
        reached_avoiding(&tree, collects),
        reached_avoiding(&tree, |operation| operation == Operation::Into),
    );
    for (number, (block, nodes)) in tree.blocks.iter().zip(&lowered.items).enumerate() {
        for (item, nodes) in block.items().zip(nodes) {
            linter.atom(block, item, nodes, outermost[number]);
            linter.prefixes(block, item, nodes, uncollected[number]);
        }
        // An alternative that begins with its own rule waits for a later one to match first.
        let is_ordered = tree
            .analysis
            .recursion
            .get(number)
            .is_none_or(|it| matches!(it, crate::syntax::Recursion::None));
        linter.shadows(block, nodes, is_ordered);
    }
    linter.left_recursion();
    linter.captures();
    linter.results();
    linter.findings
}

/// For each block, whether the start reaches it without passing through such a keyword.
fn reached_avoiding(tree: &Tree, is_avoided: impl Fn(Operation) -> bool) -> Vec<bool> {
    let (mut reached, mut pending) = (vec![false; tree.blocks.len()], vec![0]);
    while let Some(number) = pending.pop() {
        if !std::mem::replace(&mut reached[number], true) {
            let open = tree.blocks[number].items().filter(|item| {
                !item
                    .prefixes
                    .iter()
                    .any(|prefix| is_avoided(prefix.operation))
            });
            pending.extend(open.flat_map(Item::callees));
        }
    }
    reached
}

impl Linter<'_, '_> {
    fn text(&self, place: Place) -> String {
        self.heap
            .excerpt(self.heap.element(place.series(), 0).unwrap_or_default(), 40)
    }

    fn report(&mut self, lint: Lint, place: Place, is_certain: bool, message: String, fix: &str) {
        // A block is read once for each case mode.
        if !self
            .findings
            .iter()
            .rev()
            .take(256)
            .any(|known| (known.lint, known.place) == (lint, place))
        {
            self.findings.push(Finding {
                lint,
                place,
                message,
                fix: fix.into(),
                is_certain,
            });
        }
    }

    fn atom(&mut self, block: &Block, item: &Item, nodes: &ItemNodes, is_outermost: bool) {
        let (place, kind) = (block.place(item.atom_index), self.ir.kind);
        let is_entered = !is_outermost
            || item
                .prefixes
                .iter()
                .any(|prefix| prefix.operation == Operation::Into);
        let (lint, trap, fix) = match item.atom {
            Atom::Trap(trap @ Trap::Undefined) => (
                Lint::UndefinedWord,
                trap,
                "define it, or put it in quotes if it is text to match",
            ),
            Atom::Trap(trap @ Trap::MissingOperand) => (
                Lint::MalformedRule,
                trap,
                "write what it applies to after it, in the same alternative",
            ),
            Atom::Trap(trap @ Trap::NumberInWrongInput) => (
                Lint::WrongInput,
                trap,
                "choose another kind of input with --as",
            ),
            Atom::Trap(
                trap @ (Trap::NoConversion | Trap::ObjectWithoutBlock | Trap::ExpectWithoutText),
            ) => (
                Lint::MalformedRule,
                trap,
                "for example, `object [size: expect \"a size\" as integer! some digit]`",
            ),
            Atom::Trap(trap) => (
                Lint::MalformedRule,
                trap,
                "write a literal, a charset or a block here, or code in parentheses",
            ),
            Atom::Value {
                value,
                quoted: false,
                ..
            } if value.types().is_some() && kind == InputKind::Text => (
                Lint::WrongInput,
                Trap::TypeInText,
                "match the characters, or parse loaded values with --as block",
            ),
            Atom::Value { .. } if nodes.parts.last() == Some(&Ir::FAIL) && !is_entered => {
                let message = format!("`{}` never matches {kind} input", self.text(place));
                return self.report(
                    Lint::WrongInput,
                    place,
                    true,
                    message,
                    "write a literal of the input's kind, or choose another kind with --as",
                );
            }
            _ => return,
        };
        self.report(lint, place, true, trap.describe(&self.text(place)), fix);
    }

    fn prefixes(
        &mut self,
        block: &Block,
        item: &Item,
        nodes: &ItemNodes,
        mut is_uncollected: bool,
    ) {
        for (prefix, &operand) in item.prefixes.iter().zip(&nodes.parts[1..]) {
            let place = block.place(prefix.index);
            match prefix.operation {
                Operation::Collect(_) => is_uncollected = false,
                Operation::Keep { .. } if is_uncollected => {
                    let message = "`keep` can be reached outside any `collect`".into();
                    self.report(
                        Lint::KeepWithoutCollect,
                        place,
                        true,
                        message,
                        "put `collect [...]` round the rules that lead here",
                    );
                }
                Operation::Into if self.ir.kind != InputKind::Block => {
                    self.report(
                        Lint::WrongInput,
                        place,
                        true,
                        Trap::IntoOutsideBlock.describe("into"),
                        "parse loaded values with --as block",
                    );
                }
                Operation::Repeat { bounds, .. }
                    if matches!((bounds.min, bounds.max), (Count::Fixed(_), Count::Fixed(_)))
                        && !bounds.is_sound() =>
                {
                    self.report(
                        Lint::MalformedRule,
                        place,
                        true,
                        "no number of passes fits these counts".into(),
                        "write counts from 0 up, the smaller first",
                    );
                }
                Operation::Repeat {
                    progress: false, ..
                } if self.never_stops(operand) => {
                    let message =
                        "this `while` cannot end: its rule goes on matching without consuming anything".into();
                    let is_certain = !self.ir.facts(operand).effects.has(Effects::MOVES);
                    self.report(
                        Lint::EndlessLoop,
                        place,
                        is_certain,
                        message,
                        "use `any`, which stops when a pass makes no progress, or add `break`",
                    );
                }
                _ => {}
            }
        }
    }

    fn never_stops(&self, body: NodeId) -> bool {
        let facts = self.ir.facts(body);
        !facts.effects.has(Effects::SIGNALS) && (!facts.can_fail || self.matches_tail(body))
    }

    /// The alternatives of a block, or else the node alone.
    fn choices(&self, id: NodeId) -> &[NodeId] {
        self.ir
            .alternatives(if let Node::Call(rule) = self.ir.node(id) {
                self.ir.rule(rule).body
            } else {
                id
            })
    }

    /// Whether a rule has `end` as an alternative.
    fn matches_tail(&self, id: NodeId) -> bool {
        self.choices(id)
            .iter()
            .any(|&choice| self.ir.node(choice) == Node::Peek(&crate::SymbolSet::TAIL))
    }
}
