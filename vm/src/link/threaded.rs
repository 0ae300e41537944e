//! Instructions laid out for dispatch, with their successors and their sets as pointers.
//!
//! Each instruction's operands can be read only once its address is known, so the time from one address to the next
//! bounds the machine's speed. Here that is one load, where labels and table indexes take three.

use std::sync::LazyLock;

use rulemill_compiler::{Arm, END, InputKind, Literal, Op, Operand, Pc, SymbolSet, Var, Verified};
use rulemill_values::Slot;

use crate::scan::{ByteSet, Folding, Matcher, opaque};

/// In a table, a member of the set that is spanned first. Any other entry is the distance in bytes from the
/// instruction to its target, plus one to advance.
const MEMBER: i32 = 2;
/// The bits of an entry that are no part of the distance.
const FLAGS: i32 = 3;

/// How many of a table's arms are tested for one by one.
const LIKELY: usize = 5;

type Table = [i32; END + 1];

static NO_SET: LazyLock<ByteSet> = LazyLock::new(|| ByteSet::new(SymbolSet::default()));
static NO_LITERAL: LazyLock<Matcher> = LazyLock::new(|| {
    Matcher::new(
        &Literal {
            codes: Vec::new(),
            caseless: false,
        },
        false,
        Folding::None,
    )
});
static NO_TABLE: Table = [0; END + 1];

/// The code of one program. It never changes, and its pointers lead only into its own vectors and those statics.
pub(crate) struct ThreadedCode {
    code: Vec<Threaded>,
    _sets: Vec<ByteSet>,
    _tables: Vec<Table>,
    _literals: Vec<Matcher>,
}

// SAFETY: nothing is written through the pointers, and what they lead to lives and moves with the value.
unsafe impl Send for ThreadedCode {}
// SAFETY: as for `Send`.
unsafe impl Sync for ThreadedCode {}

/// One instruction. It is only ever lent by a [`ThreadedCode`], so what it points to lives as long as the loan.
#[repr(C, align(64))]
pub(crate) struct Threaded {
    /// With a slot for each of its values.
    pub op: Op,
    next: *const Threaded,
    fail: *const Threaded,
    /// An empty set, an empty literal and a table that leads back here, if the operation has none.
    set: *const ByteSet,
    literal: *const Matcher,
    table: *const Table,
    pub label: Pc,
    /// The table's first entries, each with how far it advances and its target. The processor can guess a test for
    /// one of them and go on, where it would have to wait for a target that is computed from the input.
    entries: [i32; LIKELY],
    advances: [u8; LIKELY],
    pub is_text: bool,
    targets: [*const Threaded; LIKELY],
}

// The verifier's limit on the length of a program keeps every distance within an `i32`.
const _: () = assert!(size_of::<Threaded>() <= 128);

impl ThreadedCode {
    pub fn new(
        program: &Verified,
        folding: Folding,
        slot_of: impl Fn(Var) -> Slot,
    ) -> ThreadedCode {
        let is_text = program.kind == InputKind::Text;
        let literals: Vec<_> = program
            .literals
            .iter()
            .map(|literal| Matcher::new(literal, is_text, folding))
            .collect();
        let sets: Vec<_> = program.sets.iter().copied().map(ByteSet::new).collect();
        let mut tables = vec![
            NO_TABLE;
            program
                .code
                .iter()
                .filter(|instr| instr.op.table().is_some())
                .count()
        ];
        let distance =
            |from: usize, to: Pc| (to as i32 - from as i32) * size_of::<Threaded>() as i32;
        let with_tables = program
            .code
            .iter()
            .enumerate()
            .filter_map(|(pc, instr)| Some((pc, instr, &program.tables[instr.op.table()?])));
        for (table, (pc, instr, arms)) in tables.iter_mut().zip(with_tables) {
            table.fill(distance(pc, instr.next));
            let entries = arms.iter().map(|arm| {
                (
                    arm.symbols,
                    distance(pc, arm.target) + i32::from(arm.advance),
                )
            });
            for (symbols, entry) in entries.chain(
                { instr.op }
                    .set_mut()
                    .map(|set| (program.sets[set.index()] - SymbolSet::one(END), MEMBER)),
            ) {
                symbols
                    .runs()
                    .for_each(|(first, last)| table[first..=last].fill(entry));
            }
        }
        // The commands of a dialect come in no order that could be guessed.
        let is_guessable =
            |arms: &&Vec<Arm>| program.kind != InputKind::Block || arms.len() < LIKELY;
        let mut code = Vec::<Threaded>::with_capacity(program.code.len());
        let (first, mut own_tables) = (code.as_mut_ptr(), tables.iter());
        for (pc, instr) in program.code.iter().enumerate() {
            let (mut op, step) = (instr.op, |target: Pc| {
                first.wrapping_add(target as usize).cast_const()
            });
            let arms = op
                .table()
                .map(|table| &program.tables[table])
                .filter(is_guessable)
                .into_iter()
                .flatten()
                .map(|arm| (arm.target, arm.advance));
            let mut arms = arms.chain([(
                if let Op::Call { entry, .. } = op {
                    entry
                } else {
                    instr.next
                },
                false,
            )]);
            let likely: [_; LIKELY] = std::array::from_fn(|_| match arms.next() {
                Some((target, advance)) => (
                    distance(pc, target) + i32::from(advance),
                    advance.into(),
                    step(target),
                ),
                None => (FLAGS, 0, step(0)),
            });
            let (mut set, mut literal, mut table) = (&*NO_SET, &*NO_LITERAL, &NO_TABLE);
            op.for_each_operand(|_, operand| match operand {
                Operand::Set(id) => set = &sets[id.index()],
                Operand::Literal(id) => literal = &literals[id.index()],
                Operand::Table(_) => table = own_tables.next().unwrap_or(&NO_TABLE),
                Operand::Value(var) | Operand::Result(var) => *var = Var::word(slot_of(*var)),
                _ => {}
            });
            // SAFETY: `pc` is within the capacity.
            unsafe {
                first.add(pc).write(Threaded {
                    op,
                    next: step(instr.next),
                    fail: step(instr.fail),
                    set,
                    literal,
                    table,
                    label: pc as Pc,
                    entries: likely.map(|arm| arm.0),
                    advances: likely.map(|arm| arm.1),
                    is_text,
                    targets: likely.map(|arm| arm.2),
                })
            };
        }
        // SAFETY: the loop has written every element.
        unsafe { code.set_len(program.code.len()) };
        ThreadedCode {
            code,
            _sets: sets,
            _tables: tables,
            _literals: literals,
        }
    }

    #[inline(always)]
    pub fn get(&self, pc: Pc) -> Option<&Threaded> {
        self.code.get(pc as usize)
    }
}

impl Threaded {
    #[inline(always)]
    pub fn next(&self) -> &Threaded {
        // SAFETY: the verifier has checked the label, so this is a step of the same `ThreadedCode`.
        unsafe { &*self.next }
    }

    #[inline(always)]
    pub fn fail(&self) -> &Threaded {
        // SAFETY: as for `next`.
        unsafe { &*self.fail }
    }

    /// The entry of what a call calls.
    #[inline(always)]
    pub fn callee(&self) -> &Threaded {
        // SAFETY: as for `next`.
        unsafe { &*self.targets[0] }
    }

    #[inline(always)]
    pub fn set(&self) -> &ByteSet {
        // SAFETY: it is one of the sets of the same `ThreadedCode`.
        unsafe { &*self.set }
    }

    #[inline(always)]
    pub fn literal(&self) -> &Matcher {
        // SAFETY: it is one of the literals of the same `ThreadedCode`.
        unsafe { &*self.literal }
    }

    /// The table's entry for a symbol, or for the tail.
    #[inline(always)]
    pub fn look(&self, symbol: Option<u8>) -> Look<'_> {
        Look {
            step: self,
            // SAFETY: it is one of the tables of the same `ThreadedCode`.
            entry: unsafe { &*self.table }[symbol.map_or(END, usize::from)],
        }
    }
}

/// An entry of one step's table.
#[derive(Clone, Copy)]
pub(crate) struct Look<'a> {
    step: &'a Threaded,
    entry: i32,
}

impl<'a> Look<'a> {
    /// Whether the symbol is in the set that the step spans.
    #[inline(always)]
    pub fn is_member(self) -> bool {
        self.entry == MEMBER
    }

    /// Where the symbol leads, and how far to advance. A member leads back to the step.
    #[inline(always)]
    pub fn follow(self) -> (&'a Threaded, usize) {
        let Look { step, entry } = self;
        // Written out and opaque, since the compiler would make one exit for all, at the cost of a jump.
        let take = |arm: usize| {
            (
                // SAFETY: as for `Threaded::next`.
                unsafe { &*step.targets[arm] },
                opaque(step.advances[arm].into()),
            )
        };
        match step.entries {
            [first, _, _, _, _] if entry == first => return take(0),
            [_, second, _, _, _] if entry == second => return take(1),
            [_, _, third, _, _] if entry == third => return take(2),
            [_, _, _, fourth, _] if entry == fourth => return take(3),
            [_, _, _, _, fifth] if entry == fifth => return take(4),
            _ => {}
        }
        // SAFETY: without its flags, the entry is the distance to a checked label, or 0. `next` may reach every step.
        (
            unsafe {
                &*step.next.with_addr(
                    std::ptr::from_ref(step)
                        .addr()
                        .wrapping_add_signed((entry & !FLAGS) as isize),
                )
            },
            entry as usize & 1,
        )
    }
}
