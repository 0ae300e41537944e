//! Rules, reduced to what decides the text that they match.

use bumpalo::Bump;
use fxhash::FxHashMap;
use rulemill_values::{Heap, Slot, Style, Type, Value};

use crate::ir::{Ir, Node, NodeId, Sink, Step};
use crate::{
    Class, Count, Environment, InputKind, Op, Passes, Request, SymbolSet, Values, lower, syntax,
};

/// A literal of each type that has one, for block input.
const LITERALS: &[(Type, &[&str])] = &[
    (Type::Integer, &["0", "7", "-12", "365"]),
    (Type::Float, &["0.5", "-2.25", "1e6"]),
    (Type::Percent, &["50%"]),
    (Type::String, &["\"\"", "\"text\"", "\"größe\""]),
    (Type::Word, &["a", "name"]),
    (Type::SetWord, &["a:", "name:"]),
    (Type::GetWord, &[":a"]),
    (Type::LitWord, &["'a"]),
    (Type::Refinement, &["/a"]),
    (Type::Issue, &["#a"]),
    (Type::Block, &["[]", "[a 1]"]),
    (Type::Paren, &["(a)"]),
    (Type::Path, &["a/b"]),
    (Type::SetPath, &["a/b:"]),
    (Type::GetPath, &[":a/b"]),
    (Type::LitPath, &["'a/b"]),
    (Type::Char, &["#\"c\""]),
    (Type::Pair, &["0x0", "10x-20"]),
    (Type::Tuple, &["1.2.3", "255.0.0.128"]),
    (Type::Time, &["12:30"]),
    (Type::Date, &["7-Mar-1999"]),
    (Type::Money, &["$1.50"]),
    (Type::File, &["%a.txt"]),
    (Type::Url, &["https://example.org"]),
    (Type::Email, &["a@example.org"]),
    (Type::Ref, &["@a"]),
    (Type::Tag, &["<a>"]),
    (Type::Binary, &["#{00FF}"]),
    (Type::Map, &["#[a: 1]"]),
    (Type::None, &["#(none)"]),
    (Type::Logic, &["#(true)", "#(false)"]),
    (Type::Point2D, &["(1, 2)"]),
    (Type::Point3D, &["(1, 2, 3)"]),
];

/// Parts are numbers in [`Shapes::all`].
#[derive(Clone)]
pub(super) enum Shape {
    One(Class),
    Text(Vec<u32>),
    /// What this slot captured.
    Echo(u32),
    Sequence(Vec<usize>),
    Choice(Vec<usize>),
    Repeat(Count, Count, usize),
    Ahead(usize),
    Capture(u32, usize),
    /// Something that passes over anything, so that it may follow what was promised.
    Filler(usize),
    /// In brackets.
    Nested(usize),
}

pub(super) struct Shapes {
    pub all: Vec<Shape>,
    pub viable: Vec<SymbolSet>,
    /// The least depth that each takes to finish; `u32::MAX` if it never does.
    pub costs: Vec<u32>,
    /// The integers that the definitions leave in words.
    pub counts: FxHashMap<u32, usize>,
    pub root: usize,
    pub kind: InputKind,
}

struct Builder<'a, 'ir> {
    heap: &'a Heap,
    ir: &'a Ir<'ir>,
    values: &'a Values,
    shapes: Shapes,
    numbers: FxHashMap<NodeId, usize>,
    unbuilt: Vec<(NodeId, usize)>,
}

impl Shapes {
    pub fn new(environment: Environment<'_>, request: Request) -> Shapes {
        let (request, arena) = (
            Request {
                passes: Passes::NONE,
                ..request
            },
            Bump::new(),
        );
        let mut ir = Ir::new(&arena, request.kind);
        let lower::Lowered { root, tables, .. } = lower::lower(
            &mut ir,
            &syntax::read(environment, request),
            environment,
            request,
        );
        ir.analyse(root);
        let (all, viable, costs, counts) = Default::default();
        let shapes = Shapes {
            all,
            viable,
            costs,
            counts,
            root: 0,
            kind: request.kind,
        };
        let mut builder = Builder {
            heap: environment.heap,
            ir: &ir,
            values: &tables.values,
            shapes,
            numbers: FxHashMap::default(),
            unbuilt: Vec::new(),
        };
        builder.shapes.root = builder.number(ir.rule(root).body);
        while let Some((id, number)) = builder.unbuilt.pop() {
            builder.shapes.all[number] = builder.shape(id);
        }
        builder.shapes.with_costs()
    }

    fn with_costs(mut self) -> Shapes {
        const ROUNDS: usize = 256;
        self.costs = vec![u32::MAX; self.all.len()];
        for _ in 0..ROUNDS {
            let before = self.costs.clone();
            for (number, shape) in self.all.iter().enumerate().rev() {
                let cost = |part: &usize| self.costs[*part];
                self.costs[number] = match shape {
                    Shape::Sequence(steps) => steps.iter().map(cost).max().unwrap_or(0),
                    Shape::Choice(alternatives) => {
                        alternatives.iter().map(cost).min().unwrap_or(u32::MAX)
                    }
                    Shape::Repeat(Count::Fixed(0), ..)
                    | Shape::Filler(_)
                    | Shape::One(_)
                    | Shape::Text(_)
                    | Shape::Echo(_) => 0,
                    Shape::Repeat(.., body)
                    | Shape::Ahead(body)
                    | Shape::Capture(_, body)
                    | Shape::Nested(body) => cost(body),
                }
                .saturating_add(1);
            }
            if self.costs == before {
                break;
            }
        }
        self
    }
}

impl Builder<'_, '_> {
    fn add(&mut self, shape: Shape) -> usize {
        self.shapes.all.push(shape);
        self.shapes.viable.push(SymbolSet::ALL);
        self.shapes.all.len() - 1
    }

    fn number(&mut self, id: NodeId) -> usize {
        if let Some(&number) = self.numbers.get(&id) {
            return number;
        }
        let number = self.add(Shape::Text(Vec::new()));
        self.shapes.viable[number] = self.ir.facts(id).viable();
        self.numbers.insert(id, number);
        self.unbuilt.push((id, number));
        number
    }

    fn numbers(&mut self, ids: &[NodeId]) -> Vec<usize> {
        ids.iter().map(|&id| self.number(id)).collect()
    }

    fn token(text: &str) -> Shape {
        Shape::Text(text.chars().chain([' ']).map(u32::from).collect())
    }

    fn literals(&mut self, is_wanted: impl Fn(Type) -> bool) -> Shape {
        let texts = LITERALS
            .iter()
            .filter(|(datatype, _)| is_wanted(*datatype))
            .flat_map(|(_, texts)| *texts);
        Shape::Choice(texts.map(|text| self.add(Builder::token(text))).collect())
    }

    /// A few elements that a search may pass over.
    fn filler(&mut self) -> usize {
        let element = match self.ir.kind {
            InputKind::Block => self.literals(|datatype| datatype == Type::Issue),
            _ => Shape::One(Class::of_symbols(
                SymbolSet::range(b'a'.into(), b'z'.into())
                    | SymbolSet::range(b'0'.into(), b'9'.into()),
            )),
        };
        let element = self.add(element);
        let elements = self.add(Shape::Repeat(Count::Fixed(0), Count::Endless, element));
        self.add(Shape::Filler(elements))
    }

    fn ahead(&mut self, body: NodeId) -> Shape {
        if self.ir.kind == InputKind::Block {
            Shape::Sequence(Vec::new())
        } else {
            Shape::Ahead(self.number(body))
        }
    }

    fn shape(&mut self, id: NodeId) -> Shape {
        match self.ir.node(id) {
            Node::Fail | Node::Leave { matched: false } | Node::Step(Step::Op(Op::Trap { .. })) => {
                Shape::Choice(Vec::new())
            }
            Node::One(class) if self.ir.kind == InputKind::Block => {
                let class = self.ir.class(class);
                self.literals(|datatype| class.contains(datatype as u32))
            }
            Node::One(class) => Shape::One(self.ir.class(class).clone()),
            Node::Literal(text) if text.caseless => Shape::Sequence(
                text.codes
                    .iter()
                    .map(|&code| self.add(Shape::One(Class::of_code(code, true))))
                    .collect(),
            ),
            Node::Literal(text) => Shape::Text(text.codes.into()),
            Node::Word(_, Op::Word { word: value, .. })
            | Node::Value(_, Op::Value { value, .. }) => {
                let style = if matches!(self.ir.node(id), Node::Word(..)) {
                    Style::FORM
                } else {
                    Style::FLAT
                };
                let value = self.values.value_of(value, self.heap);
                Builder::token(&self.heap.write_value(value, style).unwrap_or_default())
            }
            Node::Step(Step::Op(Op::Scan { types })) => {
                self.literals(|datatype| rulemill_values::TypeSet(types).has(datatype))
            }
            Node::Step(Step::Op(Op::Value { value: word, .. } | Op::CallWord { word, .. })) => {
                Shape::Echo(word.slot().0)
            }
            Node::Sequence(steps) => Shape::Sequence(self.numbers(steps)),
            Node::Choice(alternatives) => Shape::Choice(self.numbers(alternatives)),
            Node::Repeat { bounds, body, .. } => {
                for count in [bounds.min, bounds.max] {
                    if let Count::Slot(slot) = count
                        && let Value::Integer(held @ 0..) = self.heap.words.get(Slot(slot))
                    {
                        self.shapes.counts.insert(slot, held as usize);
                    }
                }
                Shape::Repeat(bounds.min, bounds.max, self.number(body))
            }
            Node::ToEnd => Shape::Sequence(vec![self.filler()]),
            Node::Search {
                thru: true, body, ..
            } => Shape::Sequence(vec![self.filler(), self.number(body)]),
            Node::Search { body, .. } => {
                let ahead = self.ahead(body);
                Shape::Sequence(vec![self.filler(), self.add(ahead)])
            }
            Node::Ahead(body) => self.ahead(body),
            Node::Call(rule) => Shape::Sequence(vec![self.number(self.ir.rule(rule).body)]),
            Node::Capture(Sink::Set(slot) | Sink::Copy(slot) | Sink::KeepCopy(slot), body) => {
                Shape::Capture(slot.slot().0, self.number(body))
            }
            Node::Capture(_, body)
            | Node::Finally { body, .. }
            | Node::Recovering { body, .. }
            | Node::Scope(body) => Shape::Sequence(vec![self.number(body)]),
            Node::Yield(yielding, body) if yielding.field != crate::FieldTag::NONE => {
                Shape::Capture(field_key(yielding.field), self.number(body))
            }
            Node::Yield(_, body) | Node::Anchor(body) => Shape::Sequence(vec![self.number(body)]),
            Node::Grow { first, again, .. } => Shape::Choice(self.numbers(&[first, again])),
            Node::Skip(count) => {
                let element = self.add(Shape::One(Class::all(self.ir.kind)));
                Shape::Repeat(count, count, element)
            }
            Node::Step(Step::Op(Op::FieldValue { field, .. })) => Shape::Echo(field_key(field)),
            Node::Branch { body, matched, .. }
                if let Node::Step(Step::Op(Op::LoadCount { field, .. })) = self.ir.node(body)
                    && let Node::Repeat { body, .. } = self.ir.node(matched) =>
            {
                let count = Count::Slot(field_key(field));
                Shape::Repeat(count, count, self.number(body))
            }
            Node::Branch { body, matched, .. } => Shape::Sequence(self.numbers(&[body, matched])),
            Node::Into { body, .. } => Shape::Nested(self.number(body)),
            _ => Shape::Sequence(Vec::new()),
        }
    }
}

/// What stands for a field where a slot stands for a word.
fn field_key(field: crate::FieldTag) -> u32 {
    u32::MAX - u32::from(field.0)
}
