//! Source text, and places in it.

use std::ops::Range;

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
}

impl Location {
    pub(crate) fn new(text: &str, span: Range<usize>) -> Location {
        Location::counted(text, span, &mut LineCounter::default())
    }

    pub(crate) fn counted(text: &str, span: Range<usize>, lines: &mut LineCounter) -> Location {
        let span = text.floor_char_boundary(span.start)..text.ceil_char_boundary(span.end.max(span.start));
        let (line, column) = lines.locate(text.as_bytes(), span.start);
        Location { span, line, column }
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
    map: SourceMap,
}

impl Source {
    /// Loads the text, and gives its values too.
    pub fn load(heap: &mut Heap, text: &str, budget: Budget) -> Result<(Source, Series)> {
        let mut map = SourceMap::default();
        let extent = Extent { max_depth: Some(budget.depth), source_map: Some(&mut map), ..Extent::default() };
        let loaded = lexer::load(heap, text.as_bytes(), extent).map_err(|error| Error::loading(error, text))?;
        let block = loaded.block.unwrap_or_else(|| heap.add_series(Type::Block, Vec::<Value>::new()));
        Ok((Source { text: text.into(), map }, block))
    }

    /// The text of a template, whose places are byte offsets.
    pub fn plain(text: &str) -> Source {
        Source { text: text.into(), ..Source::default() }
    }

    pub fn span(&self, place: Place) -> Option<Range<usize>> {
        let start = place.index as usize;
        let word =
            || self.text.get(start..).map(|rest| start..start + rest.find([' ', '\t', '\n']).unwrap_or(rest.len()));
        if place.block == u32::MAX { word() } else { self.map.span(place.series()) }
    }

    pub fn locate(&self, place: Place) -> Option<Location> {
        Some(Location::new(&self.text, self.span(place)?))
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
        let places = self
            .map
            .blocks()
            .flat_map(|id| (0..heap.buffer(id).len() as u32).map(move |index| Place { block: id.0, index }));
        let definitions = places.filter_map(|place| {
            let (Value::Word(Type::SetWord, word), block) =
                (heap.element(place.series(), 0)?, heap.element(place.series(), 1)?)
            else {
                return None;
            };
            let span = self.span(Place { index: place.index + 1, ..place })?;
            (heap.words.get(word.slot) == block && span.contains(&location.span.start)).then_some((span.len(), word))
        });
        definitions.min_by_key(|&(length, _)| length).map(|(_, word)| heap.spelling(word).into())
    }

    /// The listing of a program, with each instruction's source beside it.
    pub fn disassemble(&self, program: &rulemill_compiler::Verified, heap: &Heap) -> String {
        rulemill_compiler::disassemble(program, heap, |place| match self.locate(place) {
            Some(at) => format!("{}:{} {}", at.line, at.column, self.excerpt(heap, place)),
            None => self.excerpt(heap, place),
        })
    }
}
