//! Reads a type off the graph: the one that holds all the values which can meet at a place.

use fxhash::{FxHashMap, FxHashSet};
use petgraph::graph::{DiGraph, NodeIndex};

use super::Schema;
use super::graph::{Graph, Node, NodeId};

/// A part of a type that is nested deeper than this is `json`. Arrow's readers take 64 levels, of which a map is two.
const DEEPEST: usize = 30;
/// Past this many parts, the rest of the nested ones are `json`. Shared rules can double the count at each level.
const MOST_PARTS: usize = 20_000;

pub(super) struct Mixer<'a> {
    nodes: &'a [Node],
    /// The nodes whose values can hold a value of the same node.
    recursive: FxHashSet<NodeId>,
    parts: usize,
}

/// The places that make the values which meet.
#[derive(Default)]
struct Makers<'a> {
    scalar: Option<Schema>,
    lists: Vec<NodeId>,
    maps: Vec<NodeId>,
    records: Vec<&'a [(String, NodeId)]>,
}

impl Makers<'_> {
    fn add_scalar(&mut self, schema: &Schema) {
        let so_far = self.scalar.take().unwrap_or_else(|| schema.clone());
        self.scalar = Some(so_far.with_scalar(schema));
    }
}

impl<'a> Mixer<'a> {
    pub fn new(graph: &'a Graph<'_>) -> Mixer<'a> {
        Mixer {
            nodes: &graph.nodes,
            recursive: nodes_in_cycles(&graph.nodes),
            parts: 0,
        }
    }

    /// The type of the values of these nodes, which stands `depth` levels deep in the whole.
    pub fn mix(&mut self, sources: &[NodeId], depth: usize) -> Schema {
        self.parts += 1;
        let Makers {
            scalar,
            lists,
            maps,
            records,
        } = self.makers(sources);
        match (scalar, &lists[..], &maps[..], &records[..]) {
            (scalar, [], [], []) => scalar.unwrap_or(Schema::String),
            _ if depth >= DEEPEST || self.parts > MOST_PARTS => Schema::Json,
            (None, items, [], []) => Schema::List(Box::new(self.mix(items, depth + 1))),
            (None, [], values, []) => Schema::Map(Box::new(self.mix(values, depth + 1))),
            (None, [], [], records) => self.unite(records, depth),
            _ => Schema::Json,
        }
    }

    /// The record with the fields of all of these.
    fn unite(&mut self, records: &[&[(String, NodeId)]], depth: usize) -> Schema {
        let mut fields: Vec<(&str, Vec<NodeId>)> = Vec::new();
        let mut numbers = FxHashMap::default();
        for (name, source) in records.iter().copied().flatten() {
            let number = *numbers.entry(name).or_insert(fields.len());
            if number == fields.len() {
                fields.push((name, Vec::new()));
            }
            fields[number].1.push(*source);
        }
        if fields.is_empty() {
            return Schema::Json;
        }
        let typed = fields
            .into_iter()
            .map(|(name, sources)| (name.into(), self.mix(&sources, depth + 1)));
        Schema::Record(typed.collect())
    }

    /// Follows unions to the places that make values, in the order of the source.
    fn makers(&self, sources: &[NodeId]) -> Makers<'a> {
        let (mut makers, mut seen) = (Makers::default(), FxHashSet::default());
        let mut pending: Vec<_> = sources.iter().rev().map(|&id| (id, false)).collect();
        while let Some((id, is_operand)) = pending.pop() {
            if !seen.insert((id, is_operand)) {
                continue;
            }
            match &self.nodes[id] {
                Node::Union(members) => {
                    pending.extend(members.iter().rev().map(|&member| (member, is_operand)));
                }
                Node::Arithmetic(operands) => {
                    makers.add_scalar(&Schema::Integer);
                    pending.extend(operands.iter().map(|&operand| (operand, true)));
                }
                Node::Scalar(schema @ (Schema::Float | Schema::Json)) => makers.add_scalar(schema),
                Node::Scalar(_) if is_operand => {}
                Node::Scalar(schema) => makers.add_scalar(schema),
                _ if is_operand || self.recursive.contains(&id) => makers.add_scalar(&Schema::Json),
                Node::List(items) => makers.lists.push(*items),
                Node::Map(values) => makers.maps.push(*values),
                Node::Record(fields) => makers.records.push(fields),
            }
        }
        makers
    }
}

fn nodes_in_cycles(nodes: &[Node]) -> FxHashSet<NodeId> {
    let mut graph = DiGraph::<(), ()>::new();
    for _ in nodes {
        graph.add_node(());
    }
    for (id, node) in nodes.iter().enumerate() {
        let parts = match node {
            Node::Scalar(_) | Node::Arithmetic(_) => Vec::new(),
            Node::Union(members) => members.clone(),
            Node::List(part) | Node::Map(part) => vec![*part],
            Node::Record(fields) => fields.iter().map(|&(_, value)| value).collect(),
        };
        for part in parts {
            graph.add_edge(NodeIndex::new(id), NodeIndex::new(part), ());
        }
    }
    let components = petgraph::algo::kosaraju_scc(&graph).into_iter();
    let cycles = components.filter(|component| component.len() > 1);
    cycles.flatten().map(NodeIndex::index).collect()
}
