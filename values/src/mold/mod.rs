//! `mold` and `form`, without recursion and safe on cycles.

mod scalar;
mod text;

use fxhash::FxHashSet;

use crate::{BufferView, Heap, Id, OutOfMemory, Series, Type, TypeSet, Value};

/// How a value is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Style {
    /// Whether to write source text, as `mold` does, or text for people, as `form` does.
    pub molded: bool,
    /// Whether to write it all on one line.
    pub flat: bool,
    /// Whether to leave out a block's outer brackets.
    pub only: bool,
    /// Writing stops soon after this many bytes.
    pub enough: usize,
}

impl Style {
    /// `mold`
    pub const MOLD: Style = Style {
        molded: true,
        flat: false,
        only: false,
        enough: usize::MAX,
    };
    /// `mold/flat`
    pub const FLAT: Style = Style {
        flat: true,
        ..Style::MOLD
    };
    /// `form`
    pub const FORM: Style = Style {
        molded: false,
        ..Style::MOLD
    };
}

impl Heap {
    /// The text of a value.
    ///
    /// # Errors
    /// If the text would not fit in the heap.
    pub fn write_value(&self, value: Value, style: Style) -> Result<String, OutOfMemory> {
        let mut writer = Writer {
            heap: self,
            style,
            out: String::new(),
            tasks: Vec::new(),
            open: FxHashSet::default(),
            indent: 0,
        };
        match value
            .series_in(TypeSet::ANY_LIST)
            .filter(|_| style.only && style.molded)
        {
            Some(block) => {
                writer.enter(block.id, "", "", Task::Elements(block, Layout::Bare, true))
            }
            None => writer.value(value, style.molded),
        }
        // Tasks count as text, since shared blocks can take long to write very little.
        let mut tasks = 0;
        while writer.out.len() <= style.enough
            && let Some(task) = writer.tasks.pop()
        {
            tasks += 1;
            if style.enough == usize::MAX {
                self.reserve(writer.out.len() * 2 + tasks * 4)?;
            }
            writer.perform(task);
        }
        self.charge(writer.out.len() + tasks * 4);
        Ok(writer.out)
    }

    /// The start of a value's molded text, for a message: about `width` characters, on one line.
    pub fn excerpt(&self, value: Value, width: usize) -> String {
        let text = self
            .write_value(
                value,
                Style {
                    enough: width * 4,
                    ..Style::FLAT
                },
            )
            .unwrap_or_default();
        match text.char_indices().nth(width) {
            Some((end, _)) => format!("{}...", &text[..end]),
            None => text,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// Molded inside brackets.
    Bracketed,
    /// Molded with no brackets to indent from.
    Bare,
    /// Formed, with spaces between.
    Formed,
    /// The steps of a path, molded or formed.
    Path(bool),
}

enum Task {
    Value(Value, bool),
    /// The elements from this position on, and whether it is the first.
    Elements(Series, Layout, bool),
    Text(&'static str),
    /// A line break, or a space in flat text.
    Break,
    /// Ends the indentation that a container began, with a last line break.
    Outdent,
    Leave(Id),
}

struct Writer<'a> {
    heap: &'a Heap,
    style: Style,
    out: String,
    tasks: Vec<Task>,
    /// The containers being written, which stand as `...` inside themselves.
    open: FxHashSet<Id>,
    indent: usize,
}

impl Writer<'_> {
    fn perform(&mut self, task: Task) {
        match task {
            Task::Value(value, molded) => self.value(value, molded),
            Task::Elements(series, layout, first) => self.element(series, layout, first),
            Task::Text(text) => self.out += text,
            Task::Break => self.break_line(),
            Task::Outdent => {
                self.indent -= 1;
                self.break_line();
            }
            Task::Leave(id) => drop(self.open.remove(&id)),
        }
    }

    fn break_line(&mut self) {
        if self.style.flat {
            self.out.push(' ');
        } else {
            self.out.push('\n');
            self.out.extend(std::iter::repeat_n("    ", self.indent));
        }
    }

    fn enter(&mut self, id: Id, opener: &str, closer: &'static str, contents: Task) {
        if self.begin(id, opener, closer) {
            self.tasks.push(contents);
        }
    }

    /// Opens a container, and says whether its contents are to be written.
    fn begin(&mut self, id: Id, opener: &str, closer: &'static str) -> bool {
        self.out += opener;
        self.tasks.push(Task::Text(closer));
        let fresh = self.open.insert(id);
        self.tasks.push(if fresh {
            Task::Leave(id)
        } else {
            Task::Text("...")
        });
        fresh
    }

    fn value(&mut self, value: Value, molded: bool) {
        let heap = self.heap;
        match value {
            Value::Series(series) if TypeSet::ANY_BLOCK.has(series.datatype) => {
                self.block(series, molded)
            }
            Value::Series(series) => text::write_series(&mut self.out, heap, series, molded),
            Value::Word(datatype, word) => {
                let (before, after) = if molded { marks(datatype) } else { ("", "") };
                self.out.extend([before, heap.spelling(word), after]);
            }
            Value::Bitset(id) => {
                let bitset = heap.bitset(id);
                self.out += if bitset.complemented {
                    "make bitset! [not "
                } else {
                    "make bitset! "
                };
                text::write_binary(&mut self.out, &bitset.bytes);
                self.out += if bitset.complemented { "]" } else { "" };
            }
            Value::Map(id) => {
                let key = |key| {
                    if let Value::Word(Type::Word, word) = key {
                        Value::Word(Type::SetWord, word)
                    } else {
                        key
                    }
                };
                self.fields(
                    id,
                    "#[",
                    heap.map(id)
                        .iter()
                        .map(|(name, value)| (key(name), value))
                        .collect(),
                    molded,
                );
            }
            Value::Object(id) | Value::Error(id) => {
                let quoted = |value| {
                    if let Value::Word(Type::Word, word) = value {
                        Value::Word(Type::LitWord, word)
                    } else {
                        value
                    }
                };
                let fields = heap.context(id).fields.iter();
                let fields = fields.map(|&field| {
                    (
                        Value::Word(Type::SetWord, field),
                        quoted(heap.words.get(field.slot)),
                    )
                });
                self.fields(
                    id,
                    &format!("make {} [", value.datatype()),
                    fields.collect(),
                    molded,
                );
            }
            Value::Function(id) if molded => {
                self.out += "func ";
                let blocks = heap
                    .function(id)
                    .into_iter()
                    .flat_map(|function| [function.body, function.spec]);
                self.tasks
                    .extend(blocks.map(|block| Task::Value(block.into(), true)));
            }
            _ => scalar::write(&mut self.out, value, molded),
        }
    }

    fn block(&mut self, series: Series, molded: bool) {
        let (opener, closer, layout) = match series.datatype {
            path if TypeSet::ANY_PATH.has(path) => {
                let (before, after) = if molded { marks(path) } else { ("", "") };
                (before, after, Layout::Path(molded))
            }
            _ if !molded => ("", "", Layout::Formed),
            Type::Paren => ("(", ")", Layout::Bracketed),
            Type::Hash => ("make hash! [", "]", Layout::Bracketed),
            _ => ("[", "]", Layout::Bracketed),
        };
        self.enter(
            series.id,
            opener,
            closer,
            Task::Elements(series, layout, true),
        );
    }

    fn element(&mut self, series: Series, mut layout: Layout, first: bool) {
        let BufferView::Block(values, lines) = self.heap.buffer(series.id) else {
            return;
        };
        let index = series.index as usize;
        let Some(value) = values.get(index) else {
            return;
        };
        let breaks = lines.begins_line(index) && !self.style.flat;
        match layout {
            Layout::Bracketed if breaks => {
                // The first break indents the rest of the block.
                self.indent += 1;
                self.tasks.push(Task::Outdent);
                self.break_line();
                layout = Layout::Bare;
            }
            Layout::Bare if breaks && !first => self.break_line(),
            _ if first => {}
            Layout::Path(_) => self.out.push('/'),
            Layout::Formed if self.out.ends_with(['\n', '\r', '\t']) => {}
            _ => self.out.push(' '),
        }
        self.tasks
            .push(Task::Elements(series.at(index + 1), layout, false));
        self.value(
            value,
            !matches!(layout, Layout::Formed | Layout::Path(false)),
        );
    }

    fn fields(&mut self, id: Id, opener: &str, fields: Vec<(Value, Value)>, molded: bool) {
        let (opener, closer) = if molded { (opener, "]") } else { ("", "") };
        if !self.begin(id, opener, closer) || fields.is_empty() {
            return;
        }
        let indented = molded && !self.style.flat;
        if indented {
            self.indent += 1;
            self.tasks.push(Task::Outdent);
        }
        for (place, &(key, value)) in fields.iter().enumerate().rev() {
            self.tasks.extend([
                Task::Value(value, true),
                Task::Text(" "),
                Task::Value(key, true),
            ]);
            self.tasks
                .extend((indented || place > 0).then_some(Task::Break));
        }
    }
}

/// What stands before and after a word or a path of this type.
fn marks(datatype: Type) -> (&'static str, &'static str) {
    match datatype {
        Type::SetWord | Type::SetPath => ("", ":"),
        Type::GetWord | Type::GetPath => (":", ""),
        Type::LitWord | Type::LitPath => ("'", ""),
        Type::Refinement => ("/", ""),
        Type::Issue => ("#", ""),
        _ => ("", ""),
    }
}
