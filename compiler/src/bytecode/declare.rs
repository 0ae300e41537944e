//! The macro that declares the instructions, and the roles that it gives their operands.

use std::fmt::Debug;

use super::*;

/// An operand of an instruction, by its role.
///
/// The verifier, the disassembler and the liveness analysis match on this with no wildcard, so none can overlook one.
pub enum Operand<'a> {
    /// A register that first receives the position, which costs less than a `mark` instruction would.
    Mark(&'a mut Reg),
    /// A register that is read.
    Reads(&'a mut Reg),
    /// A register that is written.
    Writes(&'a mut Reg),
    /// The first of a loop's registers, which are all written.
    BeginsLoop(&'a mut Reg),
    /// The first of a loop's registers, which are all read.
    InLoop(&'a mut Reg),
    /// A value that is read.
    Value(&'a mut Var),
    /// A value that is written.
    Result(&'a mut Var),
    /// The entry of a routine.
    Routine(&'a mut Pc),
    /// A template's target.
    Target(&'a mut u16),
    /// One of the [`Program::sets`].
    Set(&'a mut SetId),
    /// One of the [`Program::classes`].
    Class(&'a mut ClassId),
    /// One of the [`Program::literals`].
    Literal(&'a mut LiteralId),
    /// One of the [`Program::needles`].
    Needles(&'a mut NeedlesId),
    /// One of the [`Program::tables`].
    Table(&'a mut TableId),
    /// One of the [`Program::bounds`].
    Bounds(&'a mut BoundsId),
    /// One of the [`Program::columns`].
    Columns(&'a mut ColumnsId),
    /// One of the [`Program::field_steps`].
    FieldStep(&'a mut FieldStepId),
    /// One of the [`Values::lists`].
    List(&'a mut ListId),
    /// One of the [`Values::calls`].
    Call(&'a mut CallId),
    /// One of the [`Values::continuations`].
    Continuation(&'a mut ContinuationId),
    /// A field of a record.
    Field(&'a mut FieldTag),
    /// The handle of the context that names a record's fields. A wrong one has none.
    Shape(&'a mut u32),
    /// A byte of input.
    Byte(&'a mut u8),
    /// The bits of a typeset.
    Types(&'a mut u64),
    /// A place in the source. A wrong one reads as unset.
    Place(&'a mut Place),
    /// Whether something has matched.
    Outcome(&'a mut bool),
    /// A switch, which is listed by its name.
    Flag(&'a mut bool),
    /// Anything else that is good whatever its value.
    Detail(&'a dyn Debug),
    /// The same, if it would tell a reader of the listing nothing.
    Hidden(&'a dyn Debug),
}

/// Declares each instruction as `Variant "mnemonic" { operand: Type as Role }`.
macro_rules! instructions {
    ($($(#[$doc:meta])* $variant:ident $name:literal { $($field:ident: $kind:ident as $role:ident),* },)*) => {
        /// An operation. A fused or specialised form keeps its core name as a prefix.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
        #[expect(missing_docs, reason = "each operation's comment covers its operands")]
        #[repr(u8)]
        pub enum Op {
            $($(#[$doc])* $variant { $($field: $kind),* },)*
        }

        impl Op {
            /// Its name in a listing.
            pub fn mnemonic(self) -> &'static str {
                match self {
                    $(Op::$variant { .. } => $name,)*
                }
            }

            /// Visits each operand, with its name.
            #[inline]
            pub fn for_each_operand<'a>(&'a mut self, mut visit: impl FnMut(&'static str, Operand<'a>)) {
                match self {
                    $(Op::$variant { $($field),* } => { $(visit(stringify!($field), Operand::$role($field));)* })*
                }
            }
        }
    };
}

pub(super) use instructions;

/// Defines a method that gives an instruction's operand of one role.
macro_rules! operand_of_role {
    ($(#[$doc:meta])* $name:ident, $role:ident, $kind:ty) => {
        $(#[$doc])*
        #[inline]
        pub fn $name(&mut self) -> Option<&mut $kind> {
            let mut found = None;
            self.for_each_operand(|_, operand| {
                if let Operand::$role(operand) = operand {
                    found = Some(operand);
                }
            });
            found
        }
    };
}

impl Op {
    /// The greatest count of [`Op::Sets`], which is charged as one step.
    pub const MOST_SETS: u8 = 16;

    operand_of_role!(
        /// The register that receives the position first.
        mark_mut, Mark, Reg
    );
    operand_of_role!(
        /// Where its result goes.
        result_mut, Result, Var
    );
    operand_of_role!(
        /// Its set.
        set_mut, Set, SetId
    );
    operand_of_role!(
        /// Its literal.
        literal_mut, Literal, LiteralId
    );
    operand_of_role!(
        /// Its jump table.
        table_mut, Table, TableId
    );
    operand_of_role!(
        /// The routine that it calls.
        routine_mut, Routine, Pc
    );

    /// The index of its jump table.
    #[inline]
    pub fn table(mut self) -> Option<usize> {
        self.table_mut().map(|table| table.index())
    }

    /// Visits the registers that it uses, and says of each run whether it is written, not read.
    pub(crate) fn for_each_register(mut self, mut visit: impl FnMut(std::ops::Range<u32>, bool)) {
        use Operand::*;
        let from =
            |first: &Reg, count: u8| u32::from(first.0)..u32::from(first.0) + u32::from(count);
        self.for_each_operand(|_, operand| match operand {
            Mark(register) | Writes(register) => visit(from(register, 1), true),
            Reads(register) => visit(from(register, 1), false),
            BeginsLoop(base) => visit(from(base, Reg::PER_LOOP), true),
            InLoop(base) => visit(from(base, Reg::PER_LOOP), false),
            Value(_) | Result(_) | Routine(_) | Target(_) | Set(_) | Class(_) | Literal(_)
            | Needles(_) => {}
            Table(_) | Bounds(_) | Columns(_) | FieldStep(_) | List(_) | Call(_)
            | Continuation(_) | Byte(_) => {}
            Types(_) | Place(_) | Outcome(_) | Flag(_) | Detail(_) | Hidden(_) | Field(_)
            | Shape(_) => {}
        });
    }
}
