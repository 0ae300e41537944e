//! The stack code of blocks, and its cache.

use fxhash::FxHashMap;
use rulemill_compiler::Operator;
use rulemill_values::{Heap, Id, Marker, NativeId, Parameter, Series, Slot, TypeSet, Value, Word};

use super::translate::{Pending, State};
use crate::natives;

/// The shape of a value that is no function. Functions whose calls are written alike share a shape.
pub(super) const PLAIN: u64 = 0;
pub(super) const UNSET: u64 = 1;

#[inline]
pub(super) fn shape_of(heap: &Heap, value: &Value) -> u64 {
    match *value {
        Value::Unset => UNSET,
        Value::Native(_, native) => u64::from(native.0) + 2,
        Value::Function(id) => heap.function(id).map_or(PLAIN, |function| function.shape),
        _ => PLAIN,
    }
}

/// One step. A guard that fails goes to its `miss` among the code's exits.
#[derive(Clone, Copy)]
pub(super) enum Op {
    Push(Value),
    /// Pushes a word's value, and guards its shape.
    Get {
        slot: Slot,
        shape: u64,
        miss: u32,
    },
    /// Pushes a word's value, whatever it is.
    Fetch(Slot),
    /// Guards the shape of the top value, and at how many `steps` the path that gave it ended.
    Shape {
        shape: u64,
        steps: u32,
        miss: u32,
    },
    /// Guards which operator a word holds, if any.
    Infix {
        slot: Slot,
        operator: Option<NativeId>,
        miss: u32,
    },
    Set(Word),
    Paren(Series),
    /// Replaces the values of a path's parens with the path's value. If it `calls`, it ends at a function.
    Path {
        path: Series,
        parens: u32,
        calls: bool,
    },
    /// Drops the values of a path's parens, and sets the path to the value below them.
    SetPath {
        path: Series,
        parens: u32,
    },
    Call {
        site: u32,
    },
    Binary {
        native: NativeId,
        shortcut: Option<Operator>,
    },
    /// Ends an expression of the block.
    End,
    /// Goes on at the statement with this index, which is translated first.
    Statement(u32),
    Jump(usize),
    Done,
    /// Raises an error of this id about the value at the step's origin.
    Fail(&'static str, Option<Word>),
}

/// Where a parameter's value comes from.
#[derive(Clone, Copy)]
pub(super) enum Supply {
    /// The call's argument with this number.
    Argument(u32),
    Flag(bool),
    Missing,
}

/// How one call is written.
pub(super) struct Site {
    /// One for each parameter.
    pub supplies: Vec<Supply>,
    /// How each argument is passed, in the call's order.
    pub passings: Vec<rulemill_values::Passing>,
    /// For a native, all but the arguments is worked out once.
    pub native: Option<Box<NativeSite>>,
}

pub(super) struct NativeSite {
    pub id: NativeId,
    /// With the refinements in their places.
    pub arguments: natives::Arguments,
    /// The place of each argument among them, and the types that it may have, in the call's order.
    pub places: Vec<(usize, TypeSet)>,
}

impl NativeSite {
    pub fn new(id: NativeId, parameters: &[Parameter], site: &Site) -> NativeSite {
        let mut native =
            NativeSite { id, arguments: Default::default(), places: vec![(0, TypeSet::ANY_TYPE); site.passings.len()] };
        let passed = (0..parameters.len()).filter(|&index| natives::is_passed(parameters, index));
        for (place, index) in passed.enumerate() {
            match site.supplies[index] {
                Supply::Argument(number) => native.places[number as usize] = (place, parameters[index].types),
                Supply::Flag(flag) => native.arguments[place] = flag.into(),
                Supply::Missing => {}
            }
        }
        native
    }
}

pub(super) struct Code {
    pub block: Series,
    pub ops: Vec<Op>,
    /// For each op, the index in the block that it came from.
    pub origins: Vec<u32>,
    pub sites: Vec<Site>,
    /// Where translation stood at each guard, and where its other outcome is once that has been translated.
    pub exits: Vec<(State, Option<usize>)>,
    /// Lists that share their tails: each entry has the number of the one below it.
    pub pendings: Vec<(Pending, Option<u32>)>,
    pub statements: FxHashMap<u32, usize>,
    version: u64,
    recent: bool,
}

#[derive(Clone, Copy)]
pub(super) struct CodeId(usize);

#[derive(Default)]
pub(super) struct Codes {
    codes: Vec<Code>,
    free: Vec<CodeId>,
    by_block: FxHashMap<(Id, u32), CodeId>,
    /// The ops translated since the last collection, and those that survived it.
    pub added: usize,
    kept: usize,
}

impl Codes {
    /// The code for a block as it is now.
    #[inline]
    pub fn find(&mut self, heap: &Heap, block: Series) -> CodeId {
        let version = heap.version(block.id);
        match self.by_block.get(&(block.id, block.index)) {
            Some(&id) if self.codes[id.0].version == version => {
                self.touch(id);
                id
            }
            _ => self.add(block, version),
        }
    }

    /// Whether the code is that of the block as it is now.
    #[inline]
    pub fn is_current(&self, id: CodeId, heap: &Heap, block: Series) -> bool {
        let code = &self.codes[id.0];
        code.block == block && code.version == heap.version(block.id)
    }

    fn add(&mut self, block: Series, version: u64) -> CodeId {
        let code = Code {
            ops: vec![Op::Statement(block.index)],
            origins: vec![block.index],
            recent: true,
            ..Code::empty(block, version)
        };
        let id = self.free.pop().unwrap_or(CodeId(self.codes.len()));
        match self.codes.get_mut(id.0) {
            Some(place) => *place = code,
            None => self.codes.push(code),
        }
        self.by_block.insert((block.id, block.index), id);
        self.added += 8;
        id
    }

    #[inline]
    pub fn touch(&mut self, id: CodeId) {
        self.codes[id.0].recent = true;
    }

    pub fn is_crowded(&self) -> bool {
        self.added > self.kept + (1 << 17)
    }

    /// Drops the code that has not run since the last collection, and keeps what the rest refers to.
    pub fn mark_and_sweep(&mut self, marker: &mut Marker) {
        (self.added, self.kept) = (0, 0);
        self.free.clear();
        for (index, code) in self.codes.iter_mut().enumerate() {
            if !std::mem::take(&mut code.recent) {
                *code = Code::empty(code.block, 0);
                self.free.push(CodeId(index));
                continue;
            }
            self.kept += code.ops.len();
            marker.keep_object(code.block.id);
            marker.keep_all(code.ops.iter().filter_map(|op| match *op {
                Op::Push(value) => Some(value),
                Op::Paren(series) | Op::Path { path: series, .. } | Op::SetPath { path: series, .. } => {
                    Some(series.into())
                }
                _ => None,
            }));
        }
        self.by_block.retain(|_, id| !self.codes[id.0].ops.is_empty());
    }
}

impl Code {
    fn empty(block: Series, version: u64) -> Code {
        let (ops, origins, sites, exits, pendings, statements) = Default::default();
        Code { block, ops, origins, sites, exits, pendings, statements, version, recent: false }
    }
}

impl std::ops::Index<CodeId> for Codes {
    type Output = Code;

    #[inline]
    fn index(&self, id: CodeId) -> &Code {
        &self.codes[id.0]
    }
}

impl std::ops::IndexMut<CodeId> for Codes {
    fn index_mut(&mut self, id: CodeId) -> &mut Code {
        &mut self.codes[id.0]
    }
}
