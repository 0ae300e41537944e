//! The table of natives, and the heap that every machine starts from.

use std::sync::LazyLock;

use rulemill_compiler::{Form, Operator};
use rulemill_values::{Heap, NativeId, Parameter, Passing, Type, TypeSet, Value};

use super::fast_paths::FAST_PATHS;
use super::traits::{FORMS, RESULTS};
use super::*;

pub(super) static TABLE: LazyLock<Table> = LazyLock::new(Table::new);

pub(super) struct Table {
    pub heap: Heap,
    pub natives: Vec<Definition>,
    /// The index of the native for each [`Operator`].
    pub operators: Vec<usize>,
}

pub(super) struct Definition {
    pub name: &'static str,
    pub parameters: Vec<Parameter>,
    pub body: Body,
    pub form: Form,
    pub writes: bool,
    pub result: TypeSet,
    /// Each with a bit for the index of each refinement that it is for.
    pub fast_paths: Vec<(u32, FastPath)>,
}

const FAMILIES: &[&[Native]] = &[
    arithmetic::NATIVES,
    bitsets::NATIVES,
    compare::NATIVES,
    contexts::NATIVES,
    control::NATIVES,
    convert::NATIVES,
    dates::NATIVES,
    editing::NATIVES,
    encodings::NATIVES,
    files::NATIVES,
    functions::NATIVES,
    lexing::NATIVES,
    mathematics::NATIVES,
    numbers::NATIVES,
    ordering::NATIVES,
    output::NATIVES,
    parsing::NATIVES,
    positions::NATIVES,
    reflection::NATIVES,
    search::NATIVES,
    strings::NATIVES,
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
        let mut table = Table {
            heap: Heap::default(),
            natives: Vec::new(),
            operators: Vec::new(),
        };
        // The first object is the global context. It holds the word that `collect` binds `keep` to.
        let keep = table.add("keep", "any-type! /only", Body::Plain(control::keep));
        let keep = (
            table.heap.words.intern("keep"),
            Value::Native(Type::Function, keep),
        );
        let words = Value::Object(table.heap.add_context([keep]));
        for Native(names, parameters, body) in FAMILIES.iter().copied().flatten() {
            let id = table.add(names[0].0, parameters, *body);
            names
                .iter()
                .for_each(|&(name, datatype)| table.define(name, Value::Native(datatype, id)));
        }
        for &datatype in Type::ALL {
            table.define_types(
                datatype.name(),
                Value::Datatype(datatype),
                TypeSet::of(&[datatype]),
            );
            let id = table.add("to", "any-type!", Body::Convert(datatype));
            if !TypeSet::ANY_FUNCTION.has(datatype) && datatype != Type::Unset {
                table.entry(id).result = TypeSet::of(&[datatype]);
            }
            table.define(
                &format!("to-{}", datatype.name().trim_end_matches('!')),
                Value::Native(Type::Function, id),
            );
        }
        TypeSet::NAMED
            .into_iter()
            .for_each(|(name, types)| table.define_types(name, Value::Typeset(types), types));
        CONSTANTS
            .iter()
            .for_each(|&(name, value)| table.define(name, value));
        CHARS
            .iter()
            .for_each(|&(name, letter)| table.define(name, Value::Char(letter.into())));
        let (crlf, codecs) = (
            table.heap.add_string("\r\n"),
            Value::Map(table.heap.add_map()),
        );
        table.define("crlf", crlf);
        let locale = dates::locale(&mut table.heap);
        let fields = [("words", words), ("codecs", codecs), ("locale", locale)]
            .map(|(name, value)| (table.heap.words.intern(name), value));
        let system = Value::Object(table.heap.add_object(fields));
        table.define("system", system);
        for name in ["if", "either"] {
            let id = table.named(name);
            table.define(&format!("#{name}"), Value::Native(Type::Native, id));
        }
        table.add_traits();
        table
    }

    fn entry(&mut self, NativeId(id): NativeId) -> &mut Definition {
        &mut self.natives[id as usize]
    }

    fn named(&mut self, name: &str) -> NativeId {
        let word = self.heap.words.intern(name);
        let Value::Native(_, id) = self.heap.words.get(word.slot) else {
            unreachable!("`{name}` is not built in")
        };
        id
    }

    /// Adds what the compiler and the linker know of each native beyond its parameters.
    fn add_traits(&mut self) {
        let operators = Operator::ALL.map(|(operator, name)| (name, Form::Operator(operator)));
        for &(name, form) in FORMS.iter().chain(&operators) {
            let id = self.named(name);
            self.entry(id).form = form;
        }
        self.operators = operators
            .iter()
            .map(|(name, _)| self.named(name).0 as usize)
            .collect();
        for &(names, writes, result) in RESULTS {
            for name in names.split_whitespace() {
                let id = self.named(name);
                self.entry(id).writes = writes;
                self.entry(id).result = result;
            }
        }
        for &(name, refinements, fast_path) in FAST_PATHS {
            let symbols: Vec<_> = refinements
                .iter()
                .map(|name| self.heap.words.intern(name).name)
                .collect();
            let id = self.named(name);
            let entry = self.entry(id);
            let is_named = |parameter: &Parameter| {
                parameter.passing == Passing::Refinement && symbols.contains(&parameter.name)
            };
            let bits = entry.parameters.iter().rev().fold(0, |bits, parameter| {
                bits << 1 | u32::from(is_named(parameter))
            });
            entry.fast_paths.push((bits, fast_path));
        }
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
        let parameters = parameters
            .split_whitespace()
            .map(|text| self.parameter(text))
            .collect();
        let writes = !matches!(body, Body::Test(_) | Body::Convert(_));
        let result = if let Body::Test(_) = body {
            TypeSet::of(&[Type::Logic])
        } else {
            TypeSet::ANY_TYPE
        };
        self.natives.push(Definition {
            name,
            parameters,
            body,
            form: Form::Call,
            writes,
            result,
            fast_paths: Vec::new(),
        });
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
            let typeset = TypeSet::NAMED
                .iter()
                .find(|(known, _)| *known == name)
                .map(|&(_, types)| types);
            let types =
                typeset.or_else(|| Type::from_name(name).map(|datatype| TypeSet::of(&[datatype])));
            debug_assert!(types.is_some() || name == "_", "{name} is no type");
            types.unwrap_or(TypeSet::DEFAULT)
        };
        Parameter {
            name: Symbol(0),
            passing,
            types: types
                .split('|')
                .map(named)
                .fold(TypeSet::default(), TypeSet::union),
        }
    }
}
