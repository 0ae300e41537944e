//! Instructions laid out for dispatch, with their successors and their sets as pointers.
//!
//! Each instruction's operands can be read only once its address is known, so the time from one address to the next
//! bounds the machine's speed. Here that is one load, where labels and table indexes take three.

use rulemill_compiler::{Arm, END, InputKind, Literal, Op, Pc, SymbolSet, Verified};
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

/// The code of one program. It never changes, and its pointers lead only into its own vectors.
pub(super) struct Linked {
    steps: Vec<Step>,
    _sets: Vec<ByteSet>,
    _tables: Vec<Table>,
    _literals: Vec<Matcher>,
}

// SAFETY: nothing is written through the pointers, and what they lead to lives and moves with the value.
unsafe impl Send for Linked {}
// SAFETY: as for `Send`.
unsafe impl Sync for Linked {}

/// One instruction. It is only ever lent by a [`Linked`], so what it points to lives as long as the loan.
#[repr(C, align(64))]
pub(super) struct Step {
    pub op: Op,
    next: *const Step,
    fail: *const Step,
    /// An empty set, an empty literal and a table that leads back here, if the operation has none.
    set: *const ByteSet,
    literal: *const Matcher,
    table: *const Table,
    /// The slot of the operation's word.
    pub slot: Slot,
    /// The table's first entries, each with how far it advances and its target. The processor can guess a test for
    /// one of them and go on, where it would have to wait for a target that is computed from the input.
    entries: [i32; LIKELY],
    advances: [u8; LIKELY],
    pub is_text: bool,
    targets: [*const Step; LIKELY],
    own: *const Step,
}

// The verifier's limit on the length of a program keeps every distance within an `i32`.
const _: () = assert!(size_of::<Step>() <= 128);

impl Linked {
    pub fn new(program: &Verified, folding: Folding) -> Linked {
        let (empty, is_text) = (Literal { codes: Vec::new(), caseless: false }, program.kind == InputKind::Text);
        let literals: Vec<_> =
            program.literals.iter().chain([&empty]).map(|literal| Matcher::new(literal, is_text, folding)).collect();
        let sets: Vec<_> = program.sets.iter().copied().chain([Default::default()]).map(ByteSet::new).collect();
        let mut tables = vec![[0; END + 1]; 1 + program.code.iter().filter(|instr| instr.op.table().is_some()).count()];
        let distance = |from: usize, to: Pc| (to as i32 - from as i32) * size_of::<Step>() as i32;
        let with_tables = program
            .code
            .iter()
            .enumerate()
            .filter_map(|(pc, instr)| Some((pc, instr, &program.tables[instr.op.table()?])));
        for (table, (pc, instr, arms)) in tables[1..].iter_mut().zip(with_tables) {
            table.fill(distance(pc, instr.next));
            let entries = arms.iter().map(|arm| (arm.symbols, distance(pc, arm.target) + i32::from(arm.advance)));
            for (symbols, entry) in
                entries.chain(instr.op.set().map(|set| (program.sets[set] - SymbolSet::one(END), MEMBER)))
            {
                symbols.runs().for_each(|(first, last)| table[first..=last].fill(entry));
            }
        }
        // The commands of a dialect come in no order that could be guessed.
        let is_guessable = |arms: &&Vec<Arm>| program.kind != InputKind::Block || arms.len() < LIKELY;
        let mut steps = Vec::<Step>::with_capacity(program.code.len());
        let (first, mut numbers) = (steps.as_mut_ptr(), 1..);
        for (pc, instr) in program.code.iter().enumerate() {
            let (op, step) = (instr.op, |target: Pc| first.wrapping_add(target as usize).cast_const());
            let arms = op
                .table()
                .map(|table| &program.tables[table])
                .filter(is_guessable)
                .into_iter()
                .flatten()
                .map(|arm| (arm.target, arm.advance));
            let mut arms = arms.chain([(if let Op::Call { entry, .. } = op { entry } else { instr.next }, false)]);
            let likely: [_; LIKELY] = std::array::from_fn(|_| match arms.next() {
                Some((target, advance)) => (distance(pc, target) + i32::from(advance), advance.into(), step(target)),
                None => (FLAGS, 0, step(0)),
            });
            let (set, table) = (
                &raw const sets[op.set().unwrap_or(sets.len() - 1)],
                &raw const tables[op.table().and_then(|_| numbers.next()).unwrap_or(0)],
            );
            // SAFETY: `pc` is within the capacity.
            unsafe {
                first.add(pc).write(Step {
                    op,
                    next: step(instr.next),
                    fail: step(instr.fail),
                    set,
                    literal: &raw const literals[op.literal().unwrap_or(literals.len() - 1)],
                    table,
                    slot: Slot(op.word().and_then(|word| program.words.get(word).copied()).unwrap_or(u32::MAX)),
                    entries: likely.map(|arm| arm.0),
                    advances: likely.map(|arm| arm.1),
                    is_text,
                    targets: likely.map(|arm| arm.2),
                    own: step(pc as Pc),
                })
            };
        }
        // SAFETY: the loop has written every element.
        unsafe { steps.set_len(program.code.len()) };
        Linked { steps, _sets: sets, _tables: tables, _literals: literals }
    }

    #[inline(always)]
    pub fn get(&self, pc: Pc) -> Option<&Step> {
        self.steps.get(pc as usize)
    }

    /// The label of one of its steps.
    #[inline(always)]
    pub fn label(&self, step: &Step) -> Pc {
        ((step.own.addr() - self.steps.as_ptr().addr()) / size_of::<Step>()) as Pc
    }
}

impl Step {
    #[inline(always)]
    pub fn next(&self) -> &Step {
        // SAFETY: the verifier has checked the label, so this is a step of the same `Linked`.
        unsafe { &*self.next }
    }

    #[inline(always)]
    pub fn fail(&self) -> &Step {
        // SAFETY: as for `next`.
        unsafe { &*self.fail }
    }

    /// The entry of what a call calls.
    #[inline(always)]
    pub fn callee(&self) -> &Step {
        // SAFETY: as for `next`.
        unsafe { &*self.targets[0] }
    }

    #[inline(always)]
    pub fn set(&self) -> &ByteSet {
        // SAFETY: it is one of the sets of the same `Linked`.
        unsafe { &*self.set }
    }

    #[inline(always)]
    pub fn literal(&self) -> &Matcher {
        // SAFETY: it is one of the literals of the same `Linked`.
        unsafe { &*self.literal }
    }

    /// The table's entry for a symbol, or for the tail.
    #[inline(always)]
    pub fn look(&self, symbol: Option<u8>) -> Look<'_> {
        // SAFETY: it is one of the tables of the same `Linked`.
        Look { step: self, entry: unsafe { &*self.table }[symbol.map_or(END, usize::from)] }
    }
}

/// An entry of one step's table.
#[derive(Clone, Copy)]
pub(super) struct Look<'a> {
    step: &'a Step,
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
    pub fn follow(self) -> (&'a Step, usize) {
        let Look { step, entry } = self;
        // Written out and opaque, since the compiler would make one exit for all, at the cost of a jump.
        // SAFETY: as for `Step::next`.
        let take = |arm: usize| (unsafe { &*step.targets[arm] }, opaque(step.advances[arm].into()));
        match step.entries {
            [first, _, _, _, _] if entry == first => return take(0),
            [_, second, _, _, _] if entry == second => return take(1),
            [_, _, third, _, _] if entry == third => return take(2),
            [_, _, _, fourth, _] if entry == fourth => return take(3),
            [_, _, _, _, fifth] if entry == fifth => return take(4),
            _ => {}
        }
        // SAFETY: without its flags, the entry is the distance to a checked label, or 0. `own` may reach every step.
        (unsafe { &*step.own.byte_offset((entry & !FLAGS) as isize) }, entry as usize & 1)
    }
}
