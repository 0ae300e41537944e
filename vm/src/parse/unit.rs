//! A program, linked to a heap and laid out for the machine.

use rulemill_compiler::{Chore, InputKind, Op, Pc, Place, Request, Skipping, Verified};
use rulemill_values::{Heap, Id, Marker, Series, Slot, Value};

use super::edit::PlainEdit;
use super::linked::Linked;
use super::split::Cuts;
use crate::scan::{Finder, Folding};

/// An immutable program that is ready to run, on the heap that it was linked to or a clone of that.
pub struct Unit {
    pub(super) program: Verified,
    pub(super) request: Option<Request>,
    pub(super) is_text: bool,
    /// Whether a run may end with a capture that only the driver can make readable.
    pub(super) reverses: bool,
    pub(super) code: Linked,
    /// Where a run may start: past the first call, since returning with no caller halts too.
    pub(super) entry: Pc,
    pub(super) finders: Vec<Finder>,
    pub(super) columns: Vec<Cuts>,
    /// The columns, if cutting them is all that the program does when it can.
    pub(super) only_columns: Option<Cuts>,
    /// For each chore, the value that it names, as it was when linking.
    pub(super) constants: Vec<Value>,
    /// For each instruction, its plain form if it is an edit that has one.
    edits: Vec<Option<Box<PlainEdit>>>,
    /// The size of a frame that covers every routine's.
    pub(super) registers: usize,
    slots: Vec<(Slot, Value)>,
    objects: Vec<(Id, u64)>,
    /// A running block goes on as it was when entered, so each that may be resumed is copied.
    snapshots: Vec<(Id, u64, Id)>,
}

impl Unit {
    /// Links a program, and makes the heap watch what it assumes. `request` is what it was compiled from.
    pub fn link(program: Verified, request: Option<Request>, heap: &mut Heap) -> Unit {
        let is_text = program.kind == InputKind::Text;
        let folding = if program.layout.is_some() { Folding::Ascii } else { Folding::Unicode };
        let constant = |chore: &Chore| chore.source().map(|source| source.value(heap)).unwrap_or_default();
        let entry = if let Op::Call { entry, .. } = program.code[0].op { entry } else { 0 };
        let first = program.code[entry as usize];
        let only_columns = match (first.op, program.code[first.next as usize].op) {
            (Op::CutColumns { columns }, Op::Return { matched: true }) => {
                Some(Cuts::new(&program.columns[columns as usize]))
            }
            _ => None,
        };
        let constants: Vec<_> = program.chores.iter().map(constant).collect();
        let mut unit = Unit {
            request,
            is_text,
            reverses: program.reverses_captures(),
            code: Linked::new(&program, folding),
            entry,
            only_columns,
            finders: program.needles.iter().map(|needles| Finder::new(needles, is_text, folding)).collect(),
            columns: program.columns.iter().map(Cuts::new).collect(),
            edits: program.code.iter().map(|instr| PlainEdit::of(instr, &program.chores, &constants, heap)).collect(),
            constants,
            registers: program.registers(),
            slots: program.assumptions.slots.iter().map(|&slot| (Slot(slot), heap.words.get(Slot(slot)))).collect(),
            objects: program.assumptions.objects.iter().map(|&id| (Id(id), heap.version(Id(id)))).collect(),
            snapshots: Vec::new(),
            program,
        };
        unit.slots.iter().for_each(|&(slot, _)| heap.words.watch(slot));
        unit.objects.iter().for_each(|&(id, _)| heap.watch(id));
        let resumed = unit.program.chores.iter().filter_map(|chore| match chore {
            Chore::Resume { place, .. } => Some(Id(place.block)),
            _ => None,
        });
        let mut resumed: Vec<_> = resumed.collect();
        resumed.sort_unstable();
        resumed.dedup();
        let snapshot = |id: Id| (id, heap.version(id), heap.copy_series(Place { block: id.0, index: 0 }.series()).id);
        unit.snapshots = resumed.into_iter().map(snapshot).collect();
        unit
    }

    /// The program.
    pub fn program(&self) -> &Verified {
        &self.program
    }

    #[inline(always)]
    pub(super) fn edit_at(&self, pc: Pc) -> Option<&PlainEdit> {
        self.edits.get(pc as usize)?.as_deref()
    }

    /// The words and objects that are no longer as the program assumes.
    pub(super) fn broken<'a>(&'a self, heap: &'a Heap) -> (impl Iterator<Item = Slot>, impl Iterator<Item = Id>) {
        #[expect(clippy::eq_op, reason = "a NaN differs from itself, and yet has not changed")]
        let changed = |old: Value, new: Value| old != new && (old == old || new == new);
        let slots = self.slots.iter().filter(move |&&(slot, value)| changed(value, heap.words.get(slot)));
        let objects = self.objects.iter().filter(|&&(id, version)| heap.version(id) != version);
        (slots.map(|&(slot, _)| slot), objects.map(|&(id, _)| id))
    }

    /// Whether the variable words that it starts with hold what it was compiled for.
    pub fn admits(&self, heap: &Heap, input: Option<Id>) -> bool {
        self.program
            .assumptions
            .entry
            .iter()
            .all(|&(slot, expectation)| expectation.holds(&heap.words.get(Slot(slot)), input))
    }

    /// The rules at a place, as they were when linking.
    pub(super) fn rules_at(&self, place: Place, heap: &Heap) -> Series {
        let rules = place.series();
        match self.snapshots.binary_search_by_key(&rules.id, |snapshot| snapshot.0).map(|index| self.snapshots[index]) {
            Ok((id, version, copy)) if heap.version(id) != version => Series { id: copy, ..rules },
            _ => rules,
        }
    }

    pub(super) fn skipping(&self, entry: Pc) -> Skipping {
        let routines = &self.program.routines;
        routines
            .binary_search_by_key(&entry, |routine| routine.entry)
            .map_or(Skipping::Never, |index| routines[index].skipping)
    }

    /// Keeps all that the program refers to.
    pub(super) fn mark(&self, marker: &mut Marker) {
        marker.keep_all(self.constants.iter().copied().chain(self.slots.iter().map(|&(_, value)| value)));
        self.objects
            .iter()
            .map(|object| object.0)
            .chain(self.snapshots.iter().map(|snapshot| snapshot.2))
            .for_each(|id| marker.keep_object(id));
        self.program.words.iter().for_each(|&slot| marker.keep_slot(Slot(slot)));
    }
}
