//! The disassembler.

use std::fmt::Write;

use fxhash::FxHashMap;
use rulemill_values::{Heap, Slot, Type, TypeSet, Word, lossy_char};

use super::{
    Count, END, Home, InputKind, Instr, Literal, Op, Operand, Pc, Place, Program, Reg, SymbolSet,
    Var, Verified,
};

/// Lists a program, with what `describe` says of each instruction's source beside it.
pub fn disassemble(program: &Verified, heap: &Heap, describe: impl Fn(Place) -> String) -> String {
    let listing = Listing {
        program,
        heap,
        globals: heap.words.globals().map(|word| (word.slot, word)).collect(),
    };
    let (mut text, mut described) = (String::new(), None);
    for (pc, instr) in (0..).zip(&program.code) {
        if program
            .routines
            .binary_search_by_key(&pc, |routine| routine.entry)
            .is_ok()
        {
            text.push('\n');
        }
        let (name, operands) = listing.operation(instr.op);
        let mut line = format!(
            "{pc:>4}  {name:<19} {}",
            [operands, listing.successors(pc, instr)].join(" ").trim()
        );
        let origin = program.origins[pc as usize];
        if let Some(place) = origin.filter(|_| origin != described) {
            let _ = write!(
                line,
                "{:1$} ; {2}",
                "",
                72usize.saturating_sub(line.chars().count()),
                describe(place)
            );
        }
        described = origin;
        let _ = writeln!(text, "{}", line.trim_end());
        for arm in instr
            .op
            .table()
            .into_iter()
            .flat_map(|table| &program.tables[table])
        {
            let _ = writeln!(
                text,
                "{:28}{} {}-> {}",
                "",
                listing.symbols(arm.symbols),
                if arm.advance { "advance " } else { "" },
                arm.target
            );
        }
    }
    text
}

struct Listing<'a> {
    program: &'a Program,
    heap: &'a Heap,
    globals: FxHashMap<Slot, Word>,
}

impl Listing<'_> {
    fn successors(&self, pc: Pc, &Instr { op, next, fail }: &Instr) -> String {
        match op {
            Op::Halt { .. } | Op::Return { .. } | Op::Finish { .. } | Op::Unwind {} => {
                String::new()
            }
            Op::Table { .. }
            | Op::SpanTable {
                required: false, ..
            } => format!("otherwise {next}"),
            Op::SpanTable { .. } => format!("otherwise {next} else {fail}"),
            _ => {
                let next_text = if next == pc + 1 {
                    String::new()
                } else {
                    format!("-> {next} ")
                };
                if fail == next {
                    next_text
                } else {
                    format!("{next_text}else {fail}")
                }
            }
        }
    }

    /// The name and the operands.
    fn operation(&self, mut op: Op) -> (String, String) {
        let (mut name, mut operands) = (op.mnemonic().to_string(), Vec::new());
        op.for_each_operand(|field, operand| match operand {
            Operand::Outcome(false) => name += ".fail",
            operand => operands.extend(self.operand(field, operand)),
        });
        (name, operands.join(" "))
    }

    fn operand(&self, field: &str, operand: Operand<'_>) -> Option<String> {
        let program = self.program;
        Some(match operand {
            Operand::Mark(&mut Reg::SCRATCH)
            | Operand::Writes(&mut Reg::SCRATCH)
            | Operand::Reads(&mut Reg::SCRATCH) => return None,
            Operand::Flag(false)
            | Operand::Outcome(_)
            | Operand::Hidden(_)
            | Operand::Place(_)
            | Operand::Table(_) => {
                return None;
            }
            Operand::Mark(register) | Operand::Writes(register) => {
                format!("{field} r{}", register.0)
            }
            Operand::Reads(register)
            | Operand::BeginsLoop(register)
            | Operand::InLoop(register) => {
                format!("r{}", register.0)
            }
            Operand::Value(var) => self.var(*var),
            Operand::Result(var) => self.var(*var) + ":",
            Operand::Routine(entry) => entry.to_string(),
            Operand::Target(target) => program
                .layout
                .as_ref()?
                .name_of(usize::from(*target))
                .unwrap_or(".")
                .into(),
            Operand::Set(set) => self.symbols(program.sets[set.index()]),
            Operand::Byte(byte) => self.symbols(SymbolSet::one(usize::from(*byte))),
            Operand::Types(types) => {
                self.symbols_as(SymbolSet::of_types(TypeSet(*types)), InputKind::Block)
            }
            Operand::Class(class) => {
                let runs = program.classes[class.index()]
                    .runs()
                    .iter()
                    .map(|run| format!("{:X}-{:X}", run.0, run.1));
                format!("[{}]", runs.take(6).collect::<Vec<_>>().join(" "))
            }
            Operand::Literal(literal) => self.literal(&program.literals[literal.index()]),
            Operand::Needles(needles) => program.needles[needles.index()]
                .iter()
                .map(|needle| self.literal(needle))
                .collect::<Vec<_>>()
                .join(" | "),
            Operand::Bounds(bounds) => {
                let bounds = program.bounds[bounds.index()];
                format!("{}..{}", self.count(bounds.min), self.count(bounds.max))
            }
            Operand::Columns(columns) => {
                format!("{} cuts", program.columns[columns.index()].cuts.len())
            }
            Operand::FieldStep(step) => name_of(program.field_steps[step.index()]),
            Operand::List(list) => {
                self.vars(program.values.lists[list.index()].iter().copied(), "/")
            }
            Operand::Call(call) => {
                let call = &program.values.calls[call.index()];
                self.vars(
                    [call.function]
                        .into_iter()
                        .chain(call.arguments.iter().map(|argument| argument.1)),
                    " ",
                )
            }
            Operand::Continuation(_) => "the rest".into(),
            Operand::Field(&mut super::FieldTag::NONE) => return None,
            Operand::Field(tag) => format!("field {}", tag.0),
            Operand::Shape(shape) => {
                let fields = &self.heap.context(rulemill_values::Id(*shape)).fields;
                format!(
                    "[{}]",
                    fields
                        .iter()
                        .map(|&field| self.heap.spelling(field))
                        .collect::<Vec<_>>()
                        .join(" ")
                )
            }
            Operand::Flag(true) => field.into(),
            Operand::Detail(detail) => name_of(detail),
        })
    }

    fn vars(&self, vars: impl Iterator<Item = Var>, between: &str) -> String {
        vars.map(|var| self.var(var))
            .collect::<Vec<_>>()
            .join(between)
    }

    fn var(&self, var: Var) -> String {
        match var.home() {
            Home::Word(slot) => self.slot(slot.0),
            Home::Temporary(number) => format!("t{number}"),
            Home::Constant(number) => match self.program.values.constants[number] {
                super::Constant::Held(slot) => self.slot(slot),
                constant => self.heap.excerpt(constant.value(self.heap), 24),
            },
        }
    }

    fn slot(&self, slot: u32) -> String {
        let mut fields = self
            .heap
            .words
            .owner(Slot(slot))
            .into_iter()
            .flat_map(|id| &self.heap.context(id).fields);
        let word = self
            .globals
            .get(&Slot(slot))
            .or_else(|| fields.find(|field| field.slot.0 == slot));
        word.map_or_else(
            || format!("slot{slot}"),
            |&word| self.heap.spelling(word).into(),
        )
    }

    fn count(&self, count: Count) -> String {
        match count {
            Count::Fixed(count) => count.to_string(),
            Count::Slot(slot) => self.slot(slot),
            Count::Endless => String::new(),
        }
    }

    fn literal(&self, literal: &Literal) -> String {
        let text: String = literal.codes.iter().copied().map(lossy_char).collect();
        if literal.caseless {
            format!("{:?}i", text.to_lowercase())
        } else {
            format!("{text:?}")
        }
    }

    fn symbols(&self, symbols: SymbolSet) -> String {
        self.symbols_as(symbols, self.program.kind)
    }

    fn symbols_as(&self, symbols: SymbolSet, kind: InputKind) -> String {
        let tail = if symbols.has(END) { " end" } else { "" };
        let elements = symbols & SymbolSet::ELEMENTS;
        if kind == InputKind::Block {
            let mut names: Vec<_> = elements
                .iter()
                .map(|symbol| {
                    Type::ALL
                        .get(symbol)
                        .map_or("word", |datatype| datatype.name())
                })
                .collect();
            names.dedup();
            return format!("[{}]{tail}", names.join(" "));
        }
        let (sign, listed) = if elements.iter().count() > 128 {
            ("^", SymbolSet::ELEMENTS - elements)
        } else {
            ("", elements)
        };
        let byte = |symbol: usize| {
            if symbol == b'"'.into() {
                "\"".into()
            } else {
                (symbol as u8).escape_ascii().to_string()
            }
        };
        let run = |(first, last)| {
            if first == last {
                byte(first)
            } else {
                format!("{}-{}", byte(first), byte(last))
            }
        };
        format!(
            "[{sign}{}]{tail}",
            listed.runs().map(run).collect::<String>()
        )
    }
}

fn name_of(detail: impl std::fmt::Debug) -> String {
    format!("{detail:?}").to_lowercase()
}
