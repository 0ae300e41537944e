//! The disassembler.

use std::fmt::Write;

use fxhash::FxHashMap;
use rulemill_values::{Heap, Slot, Type, lossy_char};

use crate::{
    Chore, Count, END, InputKind, Instr, Literal, Op, Pc, Place, Program, Reg, Source, SymbolSet, Term, Verified,
};

/// Lists a program, with what `describe` says of each instruction's source beside it.
pub fn disassemble(program: &Verified, heap: &Heap, describe: impl Fn(Place) -> String) -> String {
    let names = heap.words.globals().map(|word| (word.slot, heap.spelling(word))).collect();
    let listing = Listing { program, heap, names };
    let (mut text, mut described) = (String::new(), None);
    for (pc, instr) in (0..).zip(&program.code) {
        if program.routines.binary_search_by_key(&pc, |routine| routine.entry).is_ok() {
            text.push('\n');
        }
        let (name, operands) = listing.operation(instr.op);
        let mut line = format!("{pc:>4}  {name:<19} {}", [operands, listing.successors(pc, instr)].join(" ").trim());
        let origin = program.origins[pc as usize];
        if let Some(place) = origin.filter(|_| origin != described) {
            let _ = write!(line, "{:1$} ; {2}", "", 72usize.saturating_sub(line.chars().count()), describe(place));
        }
        described = origin;
        let _ = writeln!(text, "{}", line.trim_end());
        for arm in instr.op.table().into_iter().flat_map(|table| &program.tables[table]) {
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
    names: FxHashMap<Slot, &'a str>,
}

impl Listing<'_> {
    fn successors(&self, pc: Pc, &Instr { op, next, fail }: &Instr) -> String {
        match op {
            Op::Halt { .. } | Op::Return { .. } => String::new(),
            Op::Table { .. } | Op::SpanTable { required: false, .. } => format!("otherwise {next}"),
            Op::SpanTable { .. } => format!("otherwise {next} else {fail}"),
            _ => {
                let next_text = if next == pc + 1 { String::new() } else { format!("-> {next} ") };
                if fail == next { next_text } else { format!("{next_text}else {fail}") }
            }
        }
    }

    fn operation(&self, mut op: Op) -> (&'static str, String) {
        let program = self.program;
        let set = op.set_mut().map(|set| self.symbols(program.sets[usize::from(*set)])).unwrap_or_default();
        let word = match op {
            Op::TakeWords { word, count, .. } => {
                (word..word + count).map(|word| self.word(word.into())).collect::<Vec<_>>().join(" ")
            }
            _ => op.word().map(|word| self.word(word)).unwrap_or_default(),
        };
        let repeated = |required: bool| format!("{set}{}", if required { '+' } else { '*' });
        let none = String::new();
        let (name, operands) = match op {
            Op::Halt { matched } => (if matched { "halt" } else { "halt.fail" }, none),
            Op::Jump => ("jump", none),
            Op::Byte { byte, .. } => ("match.byte", self.symbols(SymbolSet::one(byte.into()))),
            Op::Set { .. } => (if program.kind == InputKind::Block { "match.type" } else { "match.set" }, set),
            Op::Sets { count, .. } => ("match.set.times", format!("{count} {set}")),
            Op::SetOne { .. } => ("match.set.capture", format!("{word} {set}")),
            Op::Bytes { width, notation, from, .. } => {
                ("match.number", format!("{word}: {} {width} {}", self.word(from.into()), name_of(notation)))
            }
            Op::Digits { literal, from, .. } => {
                let after = self.literal(&program.literals[usize::from(literal)]);
                ("match.number", format!("{word}: {} digits {after}", self.word(from.into())))
            }
            Op::Class { class } => {
                let runs = program.classes[class as usize].runs().iter().map(|run| format!("{:X}-{:X}", run.0, run.1));
                ("match.class", format!("[{}]", runs.take(6).collect::<Vec<_>>().join(" ")))
            }
            Op::Literal { literal, .. } => ("match.literal", self.literal(&program.literals[literal as usize])),
            Op::Word { chore, .. } => ("match.word", self.chore(program.chores[chore as usize]).1),
            Op::Skip { count, .. } => ("match.skip", count.to_string()),
            Op::SkipWord { .. } => ("match.skip", word),
            Op::SkipCount { .. } => ("match.skip.guarded", word),
            Op::ToEnd { .. } => ("match.to-end", none),
            Op::Span { required, .. } => ("match.span", repeated(required)),
            Op::SpanByte { required, byte, .. } => {
                ("match.span.byte", format!("{} {}", repeated(required), self.symbols(SymbolSet::one(byte.into()))))
            }
            Op::SpanLiteral { required, literal, .. } => {
                let literal = self.literal(&program.literals[usize::from(literal)]);
                ("match.span.literal", format!("{} {literal}", repeated(required)))
            }
            Op::SpanTable { required, after: Reg::SCRATCH, .. } => ("match.span.choice", repeated(required)),
            Op::SpanTable { required, after, .. } => {
                ("match.span.choice", format!("{} mark r{}", repeated(required), after.0))
            }
            Op::Search { thru, needles: index, .. } => {
                (if thru { "match.thru" } else { "match.to" }, self.needles(index))
            }
            Op::Test { .. } => ("choice.test", set),
            Op::Table { .. } => ("choice.table", none),
            Op::Choice => ("choice", none),
            Op::Commit => ("commit", none),
            Op::Backtrack => ("restore.choice", none),
            Op::Mark { mark } => return ("mark", format!("r{}", mark.0)),
            Op::Restore { from } => ("restore", format!("r{}", from.0)),
            Op::Found { start } => ("mark.found", format!("r{}", start.0)),
            Op::LoopEnter { base, bounds } => {
                let bounds = program.bounds[bounds as usize];
                ("loop-count.enter", format!("r{} {}..{}", base.0, self.count(bounds.min), self.count(bounds.max)))
            }
            Op::LoopCount { base, .. } => ("loop-count", format!("r{}", base.0)),
            Op::LoopLeave { base } => ("loop-count.leave", format!("r{}", base.0)),
            Op::LoopFixed { counter, count } => ("loop-count.set", format!("r{} {count}", counter.0)),
            Op::LoopWord { counter, .. } => ("loop-count.set", format!("r{} {word}", counter.0)),
            Op::LoopDown { counter } => ("loop-count.down", format!("r{}", counter.0)),
            Op::Signal => ("loop-count.stop", none),
            Op::Call { entry, .. } => ("call", entry.to_string()),
            Op::Return { matched } => (if matched { "return" } else { "return.fail" }, none),
            Op::SetWord { start, .. } => ("capture.set", format!("{word} r{}", start.0)),
            Op::CopyWord { start, .. } => ("capture.copy", format!("{word} r{}", start.0)),
            Op::MarkWord { .. } => ("mark.word", word),
            Op::Seek { .. } => ("restore.word", word),
            Op::CollectOpen => ("collect-push.open", none),
            Op::CollectClose => ("collect-push.close", none),
            Op::Keep { start, how } => ("collect-push.span", format!("r{} {how:?}", start.0).to_lowercase()),
            Op::KeepCopy { start, .. } => ("collect-push.copy", format!("{word} r{}", start.0)),
            Op::Guard => ("guard", none),
            Op::Expect { expectation, .. } => ("guard.word", format!("{word} {}", name_of(expectation))),
            Op::Add { amount, .. } => ("action.add", format!("{word} {amount}")),
            Op::Compute { formula } => ("action.compute", self.formula(&program.formulas[formula as usize])),
            Op::Convert { from, .. } => ("action.convert", format!("{word}: {}", self.word(from.into()))),
            Op::Linear { .. } => ("action.linear", word),
            Op::KeepNumber => ("collect-push.number", none),
            Op::Holds => ("action.holds", none),
            Op::Chore { chore, .. } => self.chore(program.chores[chore as usize]),
            Op::CutSpan { .. } => ("match.cut-span", format!("{word} {set}*")),
            Op::CutLiteral { needles: index, .. } => ("match.cut-literal", format!("{word} {}", self.needles(index))),
            Op::CutPosition { anchor, offset, .. } => {
                ("match.cut-position", format!("{word} {}{offset}", anchor.sign()))
            }
            Op::CutEnd { .. } => ("match.cut-end", word),
            Op::CutColumns { columns } => {
                ("match.cut-columns", format!("{} cuts", program.columns[columns as usize].cuts.len()))
            }
            Op::TakeWords { .. } => ("match.take-words", word),
            Op::TakeRest { .. } => ("match.take-rest", word),
        };
        match op.mark_mut().filter(|mark| **mark != Reg::SCRATCH) {
            Some(mark) => (name, format!("mark r{} {operands}", mark.0)),
            None => (name, operands),
        }
    }

    fn needles(&self, index: u32) -> String {
        self.program.needles[index as usize].iter().map(|needle| self.literal(needle)).collect::<Vec<_>>().join(" | ")
    }

    fn chore(&self, chore: Chore) -> (&'static str, String) {
        let source = match chore.source() {
            Some(Source::Written(place)) => {
                self.heap.element(place.series(), 0).map(|value| self.heap.excerpt(value, 32)).unwrap_or_default()
            }
            Some(Source::Slot(slot)) => self.slot(slot),
            None => String::new(),
        };
        match chore {
            Chore::Action { .. } => ("action", source),
            Chore::Condition(_) => ("action.if", source),
            Chore::KeepResult { .. } => ("collect-push.result", source),
            Chore::Gather { how, slot } => ("collect-push.open", format!("{} {}", name_of(how), self.slot(slot))),
            Chore::Gathered { how, slot } => ("collect-push.close", format!("{} {}", name_of(how), self.slot(slot))),
            Chore::Match { .. } => ("match.value", source),
            Chore::Scan { types } => {
                ("match.scan", self.symbols_as(SymbolSet::of_types(rulemill_values::TypeSet(types)), InputKind::Block))
            }
            Chore::CallWord { slot, .. } => ("call.word", self.slot(slot)),
            Chore::Resume { .. } => ("call.fresh", source),
            Chore::Rewind => ("restore.block", source),
            Chore::Enter => ("into", source),
            Chore::Leave { matched } => (if matched { "into.leave" } else { "into.fail" }, source),
            Chore::Edit(edit) => ("edit", format!("{} {source}", name_of(edit.kind))),
            Chore::Sweep { edit, needles } => {
                ("edit.sweep", format!("at {}: {} {source}", self.needles(needles), name_of(edit.kind)))
            }
            Chore::Trap(trap, _) => ("trap", trap.id().into()),
            Chore::Event(event, _) => ("event", name_of(event)),
            Chore::Field(field) => ("match.field", name_of(field)),
        }
    }

    fn slot(&self, slot: u32) -> String {
        self.names.get(&Slot(slot)).map_or_else(|| format!("local{slot}"), |&name| name.into())
    }

    fn word(&self, word: usize) -> String {
        match &self.program.layout {
            Some(layout) => layout.name_of(word).unwrap_or(".").into(),
            None => self.slot(self.program.words[word]),
        }
    }

    fn count(&self, count: Count) -> String {
        match count {
            Count::Fixed(count) => count.to_string(),
            Count::Slot(slot) => self.slot(slot),
            Count::Endless => String::new(),
        }
    }

    fn formula(&self, formula: &crate::Formula) -> String {
        let term = |term: Term| match term {
            Term::Fixed(number) => number.to_string(),
            Term::Slot(slot) | Term::Captured(slot) => self.slot(slot),
            Term::Converted(slot) => format!("(to-integer {})", self.slot(slot)),
            Term::Number(slot, notation) => format!("({} {})", name_of(notation), self.slot(slot)),
            Term::Byte(slot, offset) => format!("{}/{}", self.slot(slot), u64::from(offset) + 1),
            Term::Length(slot) => format!("(length? {})", self.slot(slot)),
            Term::Part(slot, operator, number) => format!("({} {} {number})", self.slot(slot), name_of(operator)),
        };
        let start = formula.target.map(|slot| self.slot(slot) + ": ").unwrap_or_default() + &term(formula.first);
        formula
            .rest
            .iter()
            .fold(start, |text, &(operator, right)| format!("{text} {} {}", name_of(operator), term(right)))
    }

    fn literal(&self, literal: &Literal) -> String {
        let text: String = literal.codes.iter().copied().map(lossy_char).collect();
        if literal.caseless { format!("{:?}i", text.to_lowercase()) } else { format!("{text:?}") }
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
                .map(|symbol| Type::ALL.get(symbol).map_or("word", |datatype| datatype.name()))
                .collect();
            names.dedup();
            return format!("[{}]{tail}", names.join(" "));
        }
        let (sign, listed) =
            if elements.iter().count() > 128 { ("^", SymbolSet::ELEMENTS - elements) } else { ("", elements) };
        let byte =
            |symbol: usize| if symbol == b'"'.into() { "\"".into() } else { (symbol as u8).escape_ascii().to_string() };
        let run = |(first, last)| if first == last { byte(first) } else { format!("{}-{}", byte(first), byte(last)) };
        format!("[{sign}{}]{tail}", listed.runs().map(run).collect::<String>())
    }
}

fn name_of(detail: impl std::fmt::Debug) -> String {
    format!("{detail:?}").to_lowercase()
}
