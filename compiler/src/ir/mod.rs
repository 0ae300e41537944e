//! The intermediate form of rules and templates.
//!
//! Equal nodes are one node, so comparing two rules is comparing two ids. Whatever builds nodes keeps their height
//! small, by moving deep ones into rules of their own, so that walking one node may recurse.

mod facts;
mod spine;

use bumpalo::Bump;
use fxhash::FxHashMap;

pub use self::facts::{Effects, Facts};
use crate::action::Fragment;
use crate::{
    Bounds, Class, Conversion, Count, EditKind, FieldStep, FieldTag, InputKind, Keep, Op, Place,
    SymbolSet, Var,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ActionId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RuleId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ClassNumber(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node<'a> {
    /// Matches, and does nothing.
    Empty,
    Fail,
    /// Matches without moving if the symbol is in the set.
    Peek(&'a SymbolSet),
    /// One element.
    One(ClassNumber),
    /// The longest run of elements.
    Span(ClassNumber),
    /// This many elements, whatever they are.
    Skip(Count),
    ToEnd,
    Literal(Text<'a>),
    /// One value of a block, which shows one of the symbols, as an [`Op::Value`] tells.
    Value(&'a SymbolSet, Op),
    /// A word of a block, as an [`Op::Word`] tells.
    Word(&'a SymbolSet, Op),
    Sequence(&'a [NodeId]),
    Choice(&'a [NodeId]),
    /// `again` runs before each pass but the first.
    Repeat {
        bounds: Bounds,
        progress: bool,
        body: NodeId,
        again: NodeId,
    },
    /// `again` runs before each try but the first.
    Search {
        thru: bool,
        body: NodeId,
        again: NodeId,
    },
    /// A search for literals.
    Find {
        thru: bool,
        needles: &'a [Text<'a>],
    },
    Not(NodeId),
    Ahead(NodeId),
    Call(RuleId),
    /// Gives the span that the body matched to the sink.
    Capture(Sink, NodeId),
    /// Runs `body`, then `matched` or `failed`, whose outcome is the node's. `failed` starts where the body did.
    Branch {
        body: NodeId,
        matched: NodeId,
        failed: NodeId,
    },
    /// Runs `body`. If that fails after it may have had an effect, `failed` runs from where it began, and fails too or
    /// leaves the scope.
    Recovering {
        body: NodeId,
        failed: NodeId,
    },
    /// Runs `body` then `end`, whether or not it matched; the outcome is the body's.
    Finally {
        body: NodeId,
        end: NodeId,
    },
    /// Runs the body on the block at the position, or `other` on another kind of series; before either, `entered`.
    Into {
        body: NodeId,
        other: Op,
        entered: NodeId,
    },
    /// What [`Node::Leave`] leaves and an [`Op::Recompile`] in it runs the rest of.
    Scope(NodeId),
    /// Ends the innermost scope.
    Leave {
        matched: bool,
    },
    /// Makes a result of what the body matched and yielded.
    Yield(Yielding, NodeId),
    /// Remembers where the body starts, for the [`Yielding::is_anchored`] nodes in it.
    Anchor(NodeId),
    /// A left-recursive rule: runs `first`, and then `again` for as long as the match grows.
    Grow {
        place: Place,
        cased: bool,
        first: NodeId,
        again: NodeId,
    },
    Step(Step<'a>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Yielding {
    pub product: Product,
    pub field: FieldTag,
    /// Whether the body sets fields, which must outlive its values.
    pub hoists: bool,
    /// Whether it covers all from the innermost [`Node::Anchor`] on, and not just its body.
    pub is_anchored: bool,
}

/// What takes the place of a body's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Product {
    Converted(Conversion),
    /// A record, with the handle of its shape.
    Record(u32),
    Value(Var),
    /// Nothing.
    Dropped,
    /// Nothing, and its fields and errors go too.
    Undone,
}

impl Product {
    pub fn can_fail(self, kind: InputKind) -> bool {
        match self {
            Product::Converted(Conversion::String) => kind == InputKind::Binary,
            Product::Converted(how) => how.requirement().is_some(),
            _ => false,
        }
    }
}

/// Elements to match, in upper case if they are caseless.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Text<'a> {
    pub codes: &'a [u32],
    pub caseless: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sink {
    Set(Var),
    Copy(Var),
    Keep(Keep),
    KeepCopy(Var),
    Edit {
        kind: EditKind,
        only: bool,
        value: Var,
    },
}

/// What becomes one instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step<'a> {
    /// One that needs no table.
    Op(Op),
    /// An [`Op::Recompile`], with the effects that the rules it runs may have.
    Recompile(Op, Effects),
    Action(ActionId),
    /// Keeps what a word has just captured.
    KeepCaptured(Var),
    Sweep {
        kind: EditKind,
        value: Var,
        needles: &'a [Text<'a>],
    },
    Field(FieldStep),
    CutLiteral {
        target: u16,
        text: Text<'a>,
    },
    CutSpan {
        target: u16,
        set: &'a SymbolSet,
    },
    TakeWords {
        target: u16,
        count: u16,
    },
}

/// The code of a paren.
pub struct Action {
    pub fragment: Fragment,
    pub effects: Effects,
    pub can_fail: bool,
}

pub struct Rule {
    pub body: NodeId,
    pub facts: Facts,
}

struct NodeRecord<'a> {
    node: Node<'a>,
    facts: Facts,
    origin: Option<Place>,
}

/// Items, each stored once, by number.
pub struct Table<T> {
    pub items: Vec<T>,
    numbers: FxHashMap<T, u32>,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Table {
            items: Vec::new(),
            numbers: FxHashMap::default(),
        }
    }
}

impl<T: Clone + Eq + std::hash::Hash> Table<T> {
    pub fn add(&mut self, item: T) -> u32 {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() as u32 - 1
        })
    }
}

pub struct Ir<'a> {
    pub arena: &'a Bump,
    pub kind: InputKind,
    pub rules: Vec<Rule>,
    /// Whether rules that are known only when they run may yield.
    pub logs: bool,
    actions: Vec<Action>,
    /// The source of the nodes being made.
    pub origin: Option<Place>,
    records: Vec<NodeRecord<'a>>,
    ids: FxHashMap<Node<'a>, NodeId>,
    classes: Table<Class>,
}

impl<'a> Ir<'a> {
    pub const EMPTY: NodeId = NodeId(0);
    pub const FAIL: NodeId = NodeId(1);

    pub fn new(arena: &'a Bump, kind: InputKind) -> Self {
        let (rules, records) = (Vec::new(), Vec::with_capacity(32));
        let (actions, ids, classes) = Default::default();
        let mut ir = Ir {
            arena,
            kind,
            rules,
            logs: false,
            actions,
            origin: None,
            records,
            ids,
            classes,
        };
        ir.add(Node::Empty);
        ir.add(Node::Fail);
        ir
    }

    pub fn add(&mut self, node: Node<'a>) -> NodeId {
        if let Some(&id) = self.ids.get(&node) {
            // No rule may have reached it when the facts of rules were worked out.
            if self.facts(id).calls {
                self.records[id.0 as usize].facts = Facts::of(self, node);
            }
            return id;
        }
        let id = NodeId(self.records.len() as u32);
        self.records.push(NodeRecord {
            node,
            facts: Facts::of(self, node),
            origin: self.origin,
        });
        self.ids.insert(node, id);
        id
    }

    pub fn node(&self, id: NodeId) -> Node<'a> {
        self.records[id.0 as usize].node
    }

    pub fn facts(&self, id: NodeId) -> &Facts {
        &self.records[id.0 as usize].facts
    }

    pub fn origin_of(&self, id: NodeId) -> Option<Place> {
        self.records[id.0 as usize].origin
    }

    /// Works out again the facts of the nodes in `id` that depend on rules.
    pub fn refresh(&mut self, id: NodeId) {
        if self.facts(id).calls {
            let node = self.node(id);
            node.for_each_child(|child| self.refresh(child));
            self.records[id.0 as usize].facts = Facts::of(self, node);
        }
    }

    pub fn rule(&self, id: RuleId) -> &Rule {
        &self.rules[id.0 as usize]
    }

    pub fn add_rule(&mut self, body: NodeId) -> RuleId {
        self.rules.push(Rule {
            body,
            facts: *self.facts(body),
        });
        RuleId(self.rules.len() as u32 - 1)
    }

    /// A call of a new rule that does what `body` does.
    pub fn outline(&mut self, body: NodeId) -> NodeId {
        let rule = self.add_rule(body);
        self.add(Node::Call(rule))
    }

    pub fn class(&self, id: ClassNumber) -> &Class {
        &self.classes.items[id.0 as usize]
    }

    pub fn add_class(&mut self, class: Class) -> ClassNumber {
        ClassNumber(self.classes.add(class))
    }

    pub fn one(&mut self, class: Class) -> NodeId {
        let class = self.add_class(class);
        self.add(Node::One(class))
    }

    pub fn peek(&mut self, symbols: SymbolSet) -> NodeId {
        self.add(Node::Peek(self.arena.alloc(symbols)))
    }

    pub fn text(&mut self, text: Text<'a>) -> NodeId {
        match *text.codes {
            [] => Ir::EMPTY,
            [code] => self.one(Class::of_code(code, text.caseless)),
            _ => self.add(Node::Literal(text)),
        }
    }

    pub fn op(&mut self, op: Op) -> NodeId {
        self.add(Node::Step(Step::Op(op)))
    }

    pub fn add_action(&mut self, action: Action) -> NodeId {
        self.actions.push(action);
        self.add(Node::Step(Step::Action(ActionId(
            self.actions.len() as u32 - 1,
        ))))
    }

    pub fn action(&self, id: ActionId) -> &Action {
        &self.actions[id.0 as usize]
    }

    pub fn repeat(&mut self, min: i32, max: Count, body: NodeId) -> NodeId {
        self.add(Node::Repeat {
            bounds: Bounds {
                min: Count::Fixed(min),
                max,
            },
            progress: true,
            body,
            again: Ir::EMPTY,
        })
    }

    /// The steps of a node: its own if it is a sequence.
    pub fn steps(&self, id: NodeId) -> &'a [NodeId] {
        match self.node(id) {
            Node::Sequence(steps) => steps,
            Node::Empty => &[],
            _ => self.arena.alloc([id]),
        }
    }

    /// The alternatives of a node: its own if it is a choice.
    pub fn alternatives(&self, id: NodeId) -> &'a [NodeId] {
        match self.node(id) {
            Node::Choice(alternatives) => alternatives,
            Node::Fail => &[],
            _ => self.arena.alloc([id]),
        }
    }

    pub fn sequence(&mut self, steps: &[NodeId]) -> NodeId {
        let flat: Vec<_> = steps
            .iter()
            .flat_map(|&step| self.steps(step))
            .copied()
            .collect();
        match flat[..] {
            [] => Ir::EMPTY,
            [only] => only,
            _ => self.add(Node::Sequence(self.arena.alloc_slice_copy(&flat))),
        }
    }

    pub fn choice(&mut self, alternatives: &[NodeId]) -> NodeId {
        let flat: Vec<_> = alternatives
            .iter()
            .flat_map(|&choice| self.alternatives(choice))
            .copied()
            .collect();
        match flat[..] {
            [] => Ir::FAIL,
            [only] => only,
            _ => self.add(Node::Choice(self.arena.alloc_slice_copy(&flat))),
        }
    }

    /// The node with each child replaced.
    pub fn map_children(
        &mut self,
        id: NodeId,
        mut change: impl FnMut(&mut Self, NodeId) -> NodeId,
    ) -> NodeId {
        let mut node = self.node(id);
        match &mut node {
            Node::Sequence(children) | Node::Choice(children) => {
                let changed: Vec<_> = children.iter().map(|&child| change(self, child)).collect();
                self.origin = self.origin_of(id);
                return match changed == *children {
                    true => id,
                    false if matches!(node, Node::Choice(_)) => self.choice(&changed),
                    false => self.sequence(&changed),
                };
            }
            Node::Repeat { body, .. } | Node::Search { body, .. } | Node::Into { body, .. } => {
                *body = change(self, *body)
            }
            Node::Not(body) | Node::Ahead(body) | Node::Capture(_, body) | Node::Scope(body) => {
                *body = change(self, *body)
            }
            Node::Finally { body, .. } | Node::Recovering { body, .. } => {
                *body = change(self, *body)
            }
            Node::Yield(_, body) | Node::Anchor(body) => *body = change(self, *body),
            Node::Grow { first, again, .. } => {
                [*first, *again] = [*first, *again].map(|child| change(self, child))
            }
            Node::Branch {
                body,
                matched,
                failed,
            } => {
                [*body, *matched, *failed] =
                    [*body, *matched, *failed].map(|child| change(self, child));
            }
            _ => {
                self.origin = self.origin_of(id);
                return id;
            }
        }
        self.origin = self.origin_of(id);
        self.add(node)
    }

    /// Visits the rules that a node calls.
    pub fn for_each_call(&self, id: NodeId, visit: &mut impl FnMut(RuleId)) {
        match self.node(id) {
            Node::Call(rule) => visit(rule),
            node if self.facts(id).calls => {
                node.for_each_child(|child| self.for_each_call(child, visit))
            }
            _ => {}
        }
    }

    /// The rules that `root` reaches, each after those that it calls, as far as cycles allow.
    pub fn callees_first(&self, root: RuleId) -> Vec<RuleId> {
        let mut seen = vec![false; self.rules.len()];
        let (mut order, mut stack) = (Vec::new(), vec![(root, false)]);
        while let Some((rule, finished)) = stack.pop() {
            if finished {
                order.push(rule);
            } else if !std::mem::replace(&mut seen[rule.0 as usize], true) {
                stack.push((rule, true));
                self.for_each_call(self.rule(rule).body, &mut |callee| {
                    stack.push((callee, false))
                });
            }
        }
        order
    }
}

impl Node<'_> {
    pub fn for_each_child(self, mut visit: impl FnMut(NodeId)) {
        match self {
            Node::Sequence(children) | Node::Choice(children) => {
                children.iter().copied().for_each(visit)
            }
            Node::Repeat {
                body, again: other, ..
            }
            | Node::Search {
                body, again: other, ..
            }
            | Node::Into {
                body,
                entered: other,
                ..
            }
            | Node::Recovering {
                body,
                failed: other,
            }
            | Node::Grow {
                first: body,
                again: other,
                ..
            }
            | Node::Finally { body, end: other } => [body, other].into_iter().for_each(visit),
            Node::Not(body) | Node::Ahead(body) | Node::Capture(_, body) | Node::Scope(body) => {
                visit(body)
            }
            Node::Yield(_, body) | Node::Anchor(body) => visit(body),
            Node::Branch {
                body,
                matched,
                failed,
            } => [body, matched, failed].into_iter().for_each(visit),
            _ => {}
        }
    }
}
