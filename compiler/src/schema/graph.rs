//! Where the values of rules come from, as a graph. It has cycles where the rules recurse.

use fxhash::FxHashMap;
use rulemill_values::{Heap, Slot, Value};

use super::code::{self, Code};
use super::parity::{Effect, Parity};
use super::{CapturedWord, Schema};
use crate::syntax::{Atom, Block, Item, NumberRule, Operation, Paren, Source, Traits, Tree};
use crate::{Conversion, Count, Environment, Gather, InputKind, NumberClass};

/// An index of [`Graph::nodes`].
pub(super) type NodeId = usize;

/// The node of no value but none.
const NOTHING: NodeId = 0;

/// Where some values come from.
pub(super) enum Node {
    /// A place that makes a scalar, or something of which nothing is known.
    Scalar(Schema),
    /// Any of these.
    Union(Vec<NodeId>),
    /// Arithmetic on any of these.
    Arithmetic(Vec<NodeId>),
    List(NodeId),
    Map(NodeId),
    Record(Vec<(String, NodeId)>),
}

/// What a rule yields.
#[derive(Clone, Copy)]
struct Yields {
    all: NodeId,
    /// Those that are a map's values if the rule begins where a key is due.
    if_key_is_due: NodeId,
    /// Those that are a map's values if the rule begins where a value is due.
    if_value_is_due: NodeId,
}

impl Yields {
    const NOTHING: Yields = Yields::one(NOTHING);

    const fn one(value: NodeId) -> Yields {
        Yields {
            all: value,
            if_key_is_due: NOTHING,
            if_value_is_due: value,
        }
    }
}

pub(super) struct Graph<'a> {
    pub nodes: Vec<Node>,
    tree: &'a Tree,
    environment: Environment<'a>,
    kind: InputKind,
    parities: Vec<Parity>,
    /// What each block yields.
    blocks: Vec<Yields>,
    /// For each block, the elements that it takes of an input that is a block.
    elements: Vec<NodeId>,
    /// What each field and each captured word is given.
    slots: FxHashMap<Slot, NodeId>,
}

impl<'a> Graph<'a> {
    pub fn new(tree: &'a Tree, environment: Environment<'a>, kind: InputKind) -> Graph<'a> {
        let mut graph = Graph {
            nodes: vec![Node::Union(Vec::new())],
            tree,
            environment,
            kind,
            parities: Parity::of_blocks(tree),
            blocks: Vec::new(),
            elements: Vec::new(),
            slots: FxHashMap::default(),
        };
        for _ in &tree.blocks {
            let (yields, element) = (graph.empty_yields(), graph.union(Vec::new()));
            graph.blocks.push(yields);
            graph.elements.push(element);
        }
        for number in 0..tree.blocks.len() {
            graph.fill_block(number);
        }
        graph
    }

    /// What the start rule yields.
    pub fn results(&self) -> NodeId {
        // A start rule that calls itself is read twice, and only the second reading is in the cycle.
        let rules = |block: &Block| {
            (
                block.series,
                block.cased,
                block.is_operand,
                block.alternatives.last().map(|last| last.end),
            )
        };
        let mut blocks = self.tree.blocks.iter();
        let start = blocks.rposition(|block| rules(block) == rules(&self.tree.blocks[0]));
        self.blocks[start.unwrap_or(0)].all
    }

    /// Adds the record that some captured words make.
    pub fn record_of_words(&mut self, words: &[CapturedWord<'_>]) -> NodeId {
        let mut fields = Vec::new();
        for word in words {
            let assigned = self.tree.variables.visibly(word.slot).unwrap_or_default();
            let mut sources = vec![self.slot(word.slot)];
            if assigned.by_action {
                sources.push(self.scalar(Schema::Json));
            }
            if assigned.by_mark {
                sources.push(self.input());
            }
            if word.is_defined {
                sources.push(self.constant(self.heap().words.get(word.slot)));
            }
            fields.push((word.name.into(), self.union(sources)));
        }
        self.add(Node::Record(fields))
    }

    fn heap(&self) -> &'a Heap {
        self.environment.heap
    }

    fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn scalar(&mut self, schema: Schema) -> NodeId {
        self.add(Node::Scalar(schema))
    }

    fn union(&mut self, members: Vec<NodeId>) -> NodeId {
        self.add(Node::Union(members))
    }

    fn include(&mut self, union: NodeId, member: NodeId) {
        if let Node::Union(members) = &mut self.nodes[union]
            && member != NOTHING
        {
            members.push(member);
        }
    }

    fn slot(&mut self, slot: Slot) -> NodeId {
        if let Some(&known) = self.slots.get(&slot) {
            return known;
        }
        let union = self.union(Vec::new());
        self.slots.insert(slot, union);
        union
    }

    fn empty_yields(&mut self) -> Yields {
        let [all, if_key_is_due, if_value_is_due] = [(); 3].map(|()| self.union(Vec::new()));
        Yields {
            all,
            if_key_is_due,
            if_value_is_due,
        }
    }

    /// Adds to what a rule yields a part of it, before which the rule has yielded a count of this parity.
    fn include_part(&mut self, whole: Yields, part: Yields, before: Parity) {
        self.include(whole.all, part.all);
        if before.even {
            self.include(whole.if_key_is_due, part.if_key_is_due);
            self.include(whole.if_value_is_due, part.if_value_is_due);
        }
        if before.odd {
            self.include(whole.if_key_is_due, part.if_value_is_due);
            self.include(whole.if_value_is_due, part.if_key_is_due);
        }
    }

    fn fill_block(&mut self, number: usize) {
        for alternative in &self.tree.blocks[number].alternatives {
            let mut before = Parity::EVEN;
            for item in &alternative.items {
                let (yields, parity) = self.item(item);
                self.include_part(self.blocks[number], yields, before);
                before = before.plus(parity);
                if self.kind == InputKind::Block && self.tree.analysis.takes_one(item, 0) {
                    let element = self.element(item, 0);
                    self.include(self.elements[number], element);
                }
            }
        }
    }

    /// What an item yields, and how many. This also notes what it gives to fields and words.
    fn item(&mut self, item: &Item) -> (Yields, Parity) {
        let mut yields = self.atom(item.atom);
        let mut parity = Parity::of_atom(item.atom, &self.parities);
        for (depth, prefix) in item.prefixes.iter().enumerate().rev() {
            self.note_assignment(item, depth, yields);
            let effect = Effect::of(prefix.operation);
            yields = match effect {
                Effect::Passes => yields,
                Effect::Drops => Yields::NOTHING,
                Effect::Yields => Yields::one(self.made(item, depth, yields)),
                Effect::Repeats(bounds) if matches!(bounds.max, Count::Fixed(..=1)) => yields,
                Effect::Repeats(_) => {
                    let passes = self.empty_yields();
                    self.include_part(passes, yields, Parity::EVEN | parity);
                    passes
                }
                Effect::Recovers(sync) => {
                    let either = self.empty_yields();
                    self.include_part(either, yields, Parity::EVEN);
                    self.include_part(either, self.blocks[sync], Parity::EVEN);
                    either
                }
            };
            parity = parity.under(&effect, &self.parities);
        }
        (yields, parity)
    }

    fn atom(&mut self, atom: Atom) -> Yields {
        match atom {
            Atom::Block(number) => self.blocks[number],
            Atom::Number(rule) => Yields::one(self.scalar(schema_of_number(rule))),
            Atom::Rule(_) => {
                let unknown = self.scalar(Schema::Json);
                Yields {
                    if_key_is_due: unknown,
                    ..Yields::one(unknown)
                }
            }
            _ => Yields::NOTHING,
        }
    }

    fn note_assignment(&mut self, item: &Item, depth: usize, inner: Yields) {
        let (slot, value) = match item.prefixes[depth].operation {
            Operation::Field(word) => (word.slot, self.value(item, depth + 1, inner)),
            Operation::Copy(slot) => (slot, self.input()),
            Operation::Set(slot) => (slot, self.element(item, depth + 1)),
            Operation::Collect(Some((Gather::Set, slot))) => (slot, self.scalar(Schema::Json)),
            _ => return,
        };
        let union = self.slot(slot);
        self.include(union, value);
    }

    /// The value that the yielding prefix at `depth` makes.
    fn made(&mut self, item: &Item, depth: usize, inner: Yields) -> NodeId {
        match item.prefixes[depth].operation {
            Operation::Object(record) => self.record(record),
            Operation::Convert(Conversion::List) => self.add(Node::List(inner.all)),
            Operation::Convert(Conversion::Map) => self.add(Node::Map(inner.if_key_is_due)),
            Operation::Convert(Conversion::String | Conversion::Join) => {
                self.scalar(Schema::String)
            }
            Operation::Convert(Conversion::Binary) => self.scalar(Schema::Binary),
            Operation::Convert(Conversion::Integer) => self.scalar(Schema::Integer),
            Operation::Convert(Conversion::Float) => self.scalar(Schema::Float),
            Operation::Constant(Source::Written(place)) => self.constant(place.value(self.heap())),
            Operation::Constant(Source::Slot(slot))
                if self.tree.variables.get(self.heap(), Slot(slot)).is_none() =>
            {
                self.constant(self.heap().words.get(Slot(slot)))
            }
            Operation::Compute(paren) => {
                let subject = self.value(item, depth + 1, inner);
                self.computed(paren, subject)
            }
            _ => self.scalar(Schema::Json),
        }
    }

    fn record(&mut self, record: usize) -> NodeId {
        let heap = self.heap();
        let shape = self.tree.records[record].shape;
        let words = shape.map_or(&[][..], |shape| &heap.context(shape).fields);
        let fields = words
            .iter()
            .map(|&word| (heap.spelling(word).into(), self.slot(word.slot)))
            .collect();
        self.add(Node::Record(fields))
    }

    fn constant(&mut self, value: Value) -> NodeId {
        Schema::of_datatype(value.datatype()).map_or(NOTHING, |schema| self.scalar(schema))
    }

    /// The result of code in which `it` stands for `subject`.
    fn computed(&mut self, paren: Paren, subject: NodeId) -> NodeId {
        let Some(series) = paren.series else {
            return self.scalar(Schema::Json);
        };
        let code = code::read(series, &self.tree.variables, self.environment);
        let mut node_of = |operand| match operand {
            code::Operand::Subject => subject,
            code::Operand::Field(slot) => self.slot(slot),
            code::Operand::Number(schema) => self.scalar(schema),
        };
        match code {
            Code::Typed(schema) => self.scalar(schema),
            Code::Operand(operand) => node_of(operand),
            Code::Arithmetic(operands) => {
                let operands = operands.into_iter().map(node_of).collect();
                self.add(Node::Arithmetic(operands))
            }
        }
    }

    /// The value of an item without its first `depth` prefixes, which yields `inner`.
    fn value(&mut self, item: &Item, depth: usize, inner: Yields) -> NodeId {
        let analysis = &self.tree.analysis;
        let traits = analysis.of_part(item, depth, self.heap(), self.kind);
        if traits.has(Traits::YIELDS | Traits::UNKNOWN) {
            inner.all
        } else if self.kind == InputKind::Block && analysis.takes_one(item, depth) {
            self.element(item, depth)
        } else {
            self.input()
        }
    }

    /// A part of the input.
    fn input(&mut self) -> NodeId {
        self.scalar(match self.kind {
            InputKind::Text => Schema::String,
            InputKind::Binary => Schema::Binary,
            InputKind::Block => Schema::Json,
        })
    }

    /// The first element that an item takes, without its first `depth` prefixes.
    fn element(&mut self, item: &Item, depth: usize) -> NodeId {
        let enters_block = item.prefixes[depth..]
            .iter()
            .any(|prefix| prefix.operation == Operation::Into);
        match (self.kind, item.atom) {
            (InputKind::Text, _) => self.scalar(Schema::String),
            (InputKind::Binary, _) => self.scalar(Schema::Integer),
            _ if enters_block || !self.tree.analysis.takes_one(item, depth) => {
                self.scalar(Schema::Json)
            }
            (_, Atom::Block(number)) => self.elements[number],
            (_, Atom::Value { value, quoted, .. }) => match value.types().filter(|_| !quoted) {
                Some(types) => {
                    let schemas = types.iter().filter_map(Schema::of_datatype);
                    let members = schemas.map(|schema| self.scalar(schema)).collect();
                    self.union(members)
                }
                None => self.constant(value),
            },
            _ => self.scalar(Schema::Json),
        }
    }
}

fn schema_of_number(rule: NumberRule) -> Schema {
    match rule {
        NumberRule::Integer => Schema::Integer,
        NumberRule::Hex | NumberRule::Varint => Schema::Unsigned,
        NumberRule::Float => Schema::Float,
        NumberRule::Fixed(size, format) => match format.class {
            NumberClass::Unsigned if size == 8 => Schema::Unsigned,
            NumberClass::Unsigned | NumberClass::Signed => Schema::Integer,
            NumberClass::Float => Schema::Float,
        },
    }
}
