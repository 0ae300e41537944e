//! Instructions in the order of their source, joined by labels.

use crate::bytecode::{Instr, Op, Pc, Place, Var};

/// The code of one action. Its labels count from its own start, apart from the [`exits`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Fragment {
    pub code: Vec<Instr>,
    pub origins: Vec<Option<Place>>,
    pub entry: Pc,
}

/// The labels by which a [`Fragment`] is left.
pub(crate) mod exits {
    use super::Pc;

    pub const NEXT: Pc = Pc::MAX;
    pub const FAIL: Pc = Pc::MAX - 1;
    /// With a signal pending.
    pub const UNWIND: Pc = Pc::MAX - 2;
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Label(u32);

impl Label {
    pub const FAIL: Label = Label(0);
    pub const UNWIND: Label = Label(1);
}

#[derive(Clone, Copy)]
enum Binding {
    At(Pc),
    SameAs(Label),
}

pub(super) struct Assembler {
    /// The source of the instructions being added.
    pub origin: Option<Place>,
    /// Their successors are labels until they are finished.
    fragment: Fragment,
    bindings: Vec<Binding>,
    /// The label of whatever is emitted next.
    here: Label,
    /// Whether only the last instruction leads here.
    follows_last: bool,
}

impl Assembler {
    const START: Label = Label(2);

    pub fn new() -> Assembler {
        let mut bindings = Vec::with_capacity(32);
        bindings.extend([exits::FAIL, exits::UNWIND, exits::NEXT].map(Binding::At));
        let fragment = Fragment::default();
        Assembler {
            origin: None,
            fragment,
            bindings,
            here: Assembler::START,
            follows_last: false,
        }
    }

    /// A new label. One that is never placed stands for the fragment's end.
    pub fn label(&mut self) -> Label {
        self.bindings.push(Binding::At(exits::NEXT));
        Label(self.bindings.len() as u32 - 1)
    }

    /// Adds an instruction, which goes to `fail` if it can fail.
    pub fn emit(&mut self, op: Op, fail: Option<Label>) {
        self.bindings[self.here.0 as usize] = Binding::At(self.fragment.code.len() as Pc);
        self.here = self.label();
        self.fragment.code.push(Instr {
            op,
            next: self.here.0,
            fail: fail.unwrap_or(self.here).0,
        });
        self.fragment.origins.push(self.origin);
        self.follows_last = true;
    }

    /// Goes to a label. What is emitted next cannot be reached until a label is placed.
    pub fn jump(&mut self, target: Label) {
        self.bindings[self.here.0 as usize] = Binding::SameAs(target);
        self.here = self.label();
        self.follows_last = false;
    }

    /// Makes a label lead to whatever is emitted next.
    pub fn place(&mut self, label: Label) {
        self.bindings[label.0 as usize] = Binding::SameAs(self.here);
        self.follows_last = false;
    }

    /// Emits code from `label` on, beside the running path. It must end in a jump.
    pub fn aside(&mut self, label: Label, emit: impl FnOnce(&mut Assembler)) {
        let resumed = std::mem::replace(&mut self.here, label);
        emit(self);
        self.here = resumed;
        self.follows_last = false;
    }

    /// Makes the last instruction write `to` in place of `from`, if it wrote that and nothing else leads here.
    pub fn redirect(&mut self, from: Var, to: Var) -> bool {
        let last = self
            .fragment
            .code
            .last_mut()
            .filter(|_| self.follows_last)
            .map(|instr| &mut instr.op);
        let is_pure_result = |op: &&mut Op| {
            !matches!(
                op,
                Op::Count { .. } | Op::Each { .. } | Op::RemoveTaken { .. }
            )
        };
        let result = last
            .filter(is_pure_result)
            .and_then(Op::result_mut)
            .filter(|result| **result == from);
        result.map(|result| *result = to).is_some()
    }

    pub fn finish(mut self) -> Fragment {
        let bindings = &self.bindings;
        // Every loop holds an instruction, so no label leads back to itself.
        let resolve = |mut label: u32| loop {
            match bindings[label as usize] {
                Binding::At(pc) => break pc,
                Binding::SameAs(other) => label = other.0,
            }
        };
        for instr in &mut self.fragment.code {
            instr.next = resolve(instr.next);
            instr.fail = resolve(instr.fail);
        }
        Fragment {
            entry: resolve(Assembler::START.0),
            ..self.fragment
        }
    }
}
