//! Source text, and places in it.

use std::ops::Range;
use std::sync::Arc;

use rulemill_compiler::Place;
use rulemill_values::lexer::{self, Extent, LineCounter, SourceMap};
use rulemill_values::{Heap, Series, Type, Value};
use rulemill_vm::Budget;

use crate::{Error, Result};

/// A place in source text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    span: Range<usize>,
    line: usize,
    column: usize,
    file: Option<Arc<File>>,
}

/// A text beside a grammar's own.
#[derive(PartialEq, Eq)]
struct File {
    name: String,
    text: String,
    /// What is added to its offsets, to keep them apart from those of the texts before it.
    base: usize,
}

impl std::fmt::Debug for File {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.name.fmt(formatter)
    }
}

impl Location {
    pub(crate) fn new(text: &str, span: Range<usize>) -> Location {
        Location::counted(text, span, &mut LineCounter::default())
    }

    pub(crate) fn counted(text: &str, span: Range<usize>, lines: &mut LineCounter) -> Location {
        let span =
            text.floor_char_boundary(span.start)..text.ceil_char_boundary(span.end.max(span.start));
        let (line, column) = lines.locate(text.as_bytes(), span.start);
        Location {
            span,
            line,
            column,
            file: None,
        }
    }

    /// A place that has been counted already.
    pub(crate) fn at(offset: usize, line: usize, column: usize) -> Location {
        Location {
            span: offset..offset,
            line,
            column,
            file: None,
        }
    }

    /// The name and the text of the included file that it is in. Further definitions are named `<define>`.
    pub fn file(&self) -> Option<(&str, &str)> {
        self.file.as_ref().map(|file| (&*file.name, &*file.text))
    }

    /// Its offset among all the texts of a grammar.
    fn offset(&self) -> usize {
        self.span.start + self.file.as_ref().map_or(0, |file| file.base)
    }

    /// The byte offsets.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// The line, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The column in characters, from 1.
    pub fn column(&self) -> usize {
        self.column
    }
}

/// Text, and where the values that were loaded from it stood.
#[derive(Default)]
pub(crate) struct Source {
    pub text: String,
    files: Vec<Arc<File>>,
    map: SourceMap,
}

impl Source {
    /// Loads the text, and gives its values too.
    pub fn load(heap: &mut Heap, text: &str, budget: Budget) -> Result<(Source, Series)> {
        let (map, block) = load(heap, text, budget, &mut |span| Location::new(text, span))?;
        Ok((
            Source {
                text: text.into(),
                files: Vec::new(),
                map,
            },
            block,
        ))
    }

    /// Loads a further text, and gives its values.
    pub fn add(
        &mut self,
        heap: &mut Heap,
        name: &str,
        text: &str,
        budget: Budget,
    ) -> Result<Series> {
        let base = self
            .files
            .last()
            .map_or(self.text.len(), |last| last.base + last.text.len())
            + 1;
        let file = Arc::new(File {
            name: name.into(),
            text: text.into(),
            base,
        });
        let mut locate = |span| Location {
            file: Some(file.clone()),
            ..Location::new(text, span)
        };
        let (map, block) = load(heap, text, budget, &mut locate)?;
        self.map.absorb(map, base);
        self.files.push(file);
        Ok(block)
    }

    /// Says where the values of a block that has been put together stood.
    pub fn set_spans(&mut self, block: Series, spans: Vec<Range<usize>>) {
        self.map.set(block.id, spans);
    }

    /// The blocks that must outlive it, in a fixed order.
    pub fn blocks(&self) -> Vec<Series> {
        let mut blocks: Vec<_> = self.map.blocks().collect();
        blocks.sort_unstable();
        blocks
            .into_iter()
            .map(|id| {
                Place {
                    block: id.0,
                    index: 0,
                }
                .series()
            })
            .collect()
    }

    /// Whether an offset lies in the first text.
    pub fn is_own(&self, offset: usize) -> bool {
        offset <= self.text.len()
    }

    pub fn location(&self, span: Range<usize>) -> Location {
        self.counted(span, &mut LineCounter::default())
    }

    /// The same, with a counter of the first text's lines.
    pub fn counted(&self, span: Range<usize>, lines: &mut LineCounter) -> Location {
        match self.files.iter().rfind(|file| file.base <= span.start) {
            Some(file) => {
                let within = span.start - file.base..span.end.saturating_sub(file.base);
                Location {
                    file: Some(file.clone()),
                    ..Location::new(&file.text, within)
                }
            }
            None => Location::counted(&self.text, span, lines),
        }
    }

    /// The text of a template, whose places are byte offsets.
    pub fn plain(text: &str) -> Source {
        Source {
            text: text.into(),
            ..Source::default()
        }
    }

    pub fn span(&self, place: Place) -> Option<Range<usize>> {
        let start = place.index as usize;
        let word = || {
            self.text
                .get(start..)
                .map(|rest| start..start + rest.find([' ', '\t', '\n']).unwrap_or(rest.len()))
        };
        if place.block == u32::MAX {
            word()
        } else {
            self.map.span(place.series())
        }
    }

    pub fn locate(&self, place: Place) -> Option<Location> {
        Some(self.location(self.span(place)?))
    }

    /// The start of the text at a place, on one line.
    pub fn excerpt(&self, heap: &Heap, place: Place) -> String {
        match place.block {
            u32::MAX => self
                .text
                .get(place.index as usize..)
                .unwrap_or_default()
                .chars()
                .take_while(|&letter| letter != '\n')
                .take(30)
                .collect(),
            _ => rulemill_vm::Moment::rule_text(heap, place.series()),
        }
    }

    /// The name of the innermost definition of a block that holds the location.
    pub fn rule_at(&self, heap: &Heap, location: &Location) -> Option<String> {
        let places = self.map.blocks().flat_map(|id| {
            (0..heap.buffer(id).len() as u32).map(move |index| Place { block: id.0, index })
        });
        let definitions = places.filter_map(|place| {
            let (Value::Word(Type::SetWord, word), block) = (
                heap.element(place.series(), 0)?,
                heap.element(place.series(), 1)?,
            ) else {
                return None;
            };
            let span = self.span(Place {
                index: place.index + 1,
                ..place
            })?;
            (heap.words.get(word.slot) == block && span.contains(&location.offset()))
                .then_some((span.len(), word))
        });
        definitions
            .min_by_key(|&(length, _)| length)
            .map(|(_, word)| heap.spelling(word).into())
    }

    /// The listing of a program, with each instruction's source beside it.
    pub fn disassemble(&self, program: &rulemill_compiler::Verified, heap: &Heap) -> String {
        rulemill_compiler::disassemble(program, heap, |place| match self.locate(place) {
            Some(at) => {
                let file = at
                    .file()
                    .map(|(name, _)| format!("{name}:"))
                    .unwrap_or_default();
                format!(
                    "{file}{}:{} {}",
                    at.line,
                    at.column,
                    self.excerpt(heap, place)
                )
            }
            None => self.excerpt(heap, place),
        })
    }
}

fn load(
    heap: &mut Heap,
    text: &str,
    budget: Budget,
    locate: &mut dyn FnMut(Range<usize>) -> Location,
) -> Result<(SourceMap, Series)> {
    let mut map = SourceMap::default();
    let extent = Extent {
        max_depth: Some(budget.depth),
        source_map: Some(&mut map),
        ..Extent::default()
    };
    let loaded = lexer::load(heap, text.as_bytes(), extent)
        .map_err(|error| Error::loading_at(error, locate))?;
    Ok((
        map,
        loaded
            .block
            .unwrap_or_else(|| heap.add_series(Type::Block, Vec::<Value>::new())),
    ))
}
