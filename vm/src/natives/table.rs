//! The table of natives, and the heap that every machine starts from.

use std::sync::LazyLock;

use rulemill_compiler::Operator;
use rulemill_values::{Heap, NativeId, Parameter, Passing, Type, TypeSet, Value};

use super::*;

pub(super) static TABLE: LazyLock<Table> = LazyLock::new(Table::new);

pub(super) struct Table {
    pub heap: Heap,
    pub natives: Vec<Entry>,
}

pub(super) struct Entry {
    pub name: &'static str,
    pub parameters: Vec<Parameter>,
    pub body: Body,
    pub shortcut: Option<Operator>,
}

const FAMILIES: &[&[Native]] = &[
    arithmetic::NATIVES,
    bitsets::NATIVES,
    compare::NATIVES,
    contexts::NATIVES,
    control::NATIVES,
    convert::NATIVES,
    editing::NATIVES,
    encodings::NATIVES,
    functions::NATIVES,
    lexing::NATIVES,
    numbers::NATIVES,
    ordering::NATIVES,
    output::NATIVES,
    parsing::NATIVES,
    positions::NATIVES,
    search::NATIVES,
    strings::NATIVES,
];

const SHORTCUTS: &[(&str, Operator)] = &[
    ("+", Operator::Add),
    ("-", Operator::Subtract),
    ("*", Operator::Multiply),
    ("=", Operator::Equal),
    ("==", Operator::Equal),
    ("<>", Operator::NotEqual),
    ("<", Operator::Less),
    (">", Operator::Greater),
    ("<=", Operator::AtMost),
    (">=", Operator::AtLeast),
    ("and", Operator::And),
    ("or", Operator::Or),
    ("<<", Operator::ShiftLeft),
    (">>", Operator::ShiftRight),
];

const CONSTANTS: &[(&str, Value)] = &[
    ("none", Value::None),
    ("true", Value::Logic(true)),
    ("yes", Value::Logic(true)),
    ("on", Value::Logic(true)),
    ("false", Value::Logic(false)),
    ("no", Value::Logic(false)),
    ("off", Value::Logic(false)),
    ("pi", Value::Float(std::f64::consts::PI)),
];

const CHARS: &[(&str, char)] = &[
    ("space", ' '),
    ("sp", ' '),
    ("tab", '\t'),
    ("newline", '\n'),
    ("lf", '\n'),
    ("cr", '\r'),
    ("null", '\0'),
    ("escape", '\x1B'),
    ("slash", '/'),
    ("dot", '.'),
    ("comma", ','),
    ("dbl-quote", '"'),
];

impl Table {
    fn new() -> Table {
        let mut table = Table { heap: Heap::default(), natives: Vec::new() };
        let keep = table.add("keep", "any-type! /only", Body::Plain(control::keep));
        let keep = (table.heap.words.intern("keep"), Value::Native(Type::Function, keep));
        let words = Value::Object(table.heap.add_context([keep]));
        for Native(names, parameters, body) in FAMILIES.iter().copied().flatten() {
            let id = table.add(names[0].0, parameters, *body);
            names.iter().for_each(|&(name, datatype)| table.define(name, Value::Native(datatype, id)));
        }
        for &datatype in Type::ALL {
            table.define_types(datatype.name(), Value::Datatype(datatype), TypeSet::of(&[datatype]));
            let id = table.add("to", "any-type!", Body::Convert(datatype));
            table.define(&format!("to-{}", datatype.name().trim_end_matches('!')), Value::Native(Type::Function, id));
        }
        TypeSet::NAMED.into_iter().for_each(|(name, types)| table.define_types(name, Value::Typeset(types), types));
        CONSTANTS.iter().for_each(|&(name, value)| table.define(name, value));
        CHARS.iter().for_each(|&(name, letter)| table.define(name, Value::Char(letter.into())));
        let (crlf, codecs) = (table.heap.add_string("\r\n"), Value::Map(table.heap.add_map()));
        table.define("crlf", crlf);
        let fields = [("words", words), ("codecs", codecs)].map(|(name, value)| (table.heap.words.intern(name), value));
        let system = Value::Object(table.heap.add_object(fields));
        table.define("system", system);
        table
    }

    fn define(&mut self, name: &str, value: Value) {
        let word = self.heap.words.intern(name);
        self.heap.words.set(word.slot, value);
    }

    fn define_types(&mut self, name: &str, value: Value, types: TypeSet) {
        self.define(name, value);
        let test = self.add("type?", "any-type!", Body::Test(types));
        self.define(&name.replace('!', "?"), Value::Native(Type::Function, test));
    }

    fn add(&mut self, name: &'static str, parameters: &str, body: Body) -> NativeId {
        let parameters = parameters.split_whitespace().map(|text| self.parameter(text)).collect();
        let shortcut = SHORTCUTS.iter().find(|(symbol, _)| *symbol == name).map(|&(_, operator)| operator);
        self.natives.push(Entry { name, parameters, body, shortcut });
        NativeId(self.natives.len() as u32 - 1)
    }

    fn parameter(&mut self, text: &str) -> Parameter {
        let (passing, types) = match text.split_at(1) {
            ("/", name) => {
                return Parameter {
                    name: self.heap.words.intern(name).name,
                    passing: Passing::Refinement,
                    types: TypeSet::DEFAULT,
                };
            }
            ("'", types) => (Passing::Quoted, types),
            (":", types) => (Passing::Literal, types),
            _ => (Passing::Evaluated, text),
        };
        let named = |name: &str| {
            let typeset = || TypeSet::NAMED.iter().find(|(known, _)| *known == name).map(|&(_, types)| types);
            let types = Type::from_name(name).map(|datatype| TypeSet::of(&[datatype])).or_else(typeset);
            debug_assert!(types.is_some() || name == "_", "{name} is no type");
            types.unwrap_or(TypeSet::DEFAULT)
        };
        Parameter {
            name: Symbol(0),
            passing,
            types: types.split('|').map(named).fold(TypeSet::default(), TypeSet::union),
        }
    }
}
