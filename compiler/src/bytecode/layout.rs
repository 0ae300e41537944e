//! What a compiled template says about its fields.

use std::ops::Range;

use serde::{Deserialize, Serialize};

/// The fields of a template, and the texts that its steps name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    /// In order of first appearance.
    pub fields: Vec<Field>,
    /// Names of variables, transforms and scanners, and the scanners' arguments.
    pub texts: Vec<String>,
    /// Whether patterns ignore the case of ASCII letters.
    pub caseless: bool,
    /// How many targets there are.
    pub targets: u16,
}

/// A name and the targets that assign it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Field {
    /// As first written; empty in Forth, whose fields have only an order.
    pub name: String,
    /// In order.
    pub targets: Vec<u16>,
}

impl Layout {
    /// The name that a target assigns.
    pub fn name_of(&self, target: usize) -> Option<&str> {
        let assigns = |field: &&Field| field.targets.iter().any(|&own| usize::from(own) == target);
        self.fields
            .iter()
            .find(assigns)
            .map(|field| field.name.as_str())
    }

    /// One of the texts.
    pub fn text(&self, index: u32) -> &str {
        self.texts.get(index as usize).map_or("", String::as_str)
    }

    pub(crate) fn fits(&self) -> bool {
        let fits = |field: &Field| {
            field
                .targets
                .iter()
                .max()
                .is_some_and(|&last| last < self.targets)
        };
        self.fields.iter().all(fits)
    }
}

/// A step of a template that is done out of line. `target` receives the whole segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "each step's comment covers its operands")]
pub enum FieldStep {
    /// Cuts before the text of a variable.
    Pattern { target: u16, variable: Variable },
    /// Cuts at the position in a variable.
    Position {
        target: u16,
        anchor: Anchor,
        variable: Variable,
    },
    /// Cuts before what a host's scanner finds.
    Scan {
        target: u16,
        scanner: u32,
        argument: u32,
    },
    /// Applies the transform that `name` names.
    Transform { target: u16, name: u32 },
    /// Goes on with the empty string.
    Restart,
}

/// Where a variable's value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Variable {
    /// Its name, among the texts.
    pub name: u32,
    /// The target that last assigned it, if one has.
    pub target: Option<u16>,
}

/// What a run of fixed positions at the start of a template does to ASCII input that is longer than all of them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Columns {
    /// The highest offset.
    pub reach: u32,
    /// Each target with its start and end, where `u32::MAX` is the tail.
    pub cuts: Vec<(u16, u32, u32)>,
    /// The offset afterwards, which may be the tail too.
    pub cursor: u32,
}

/// How a position is measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Anchor {
    /// `=n`: a column, from 1.
    Column,
    /// `+n`: forward from where the last match began.
    Forward,
    /// `-n`: backward from there.
    Backward,
    /// `>n`: a length from there.
    Length,
    /// `<n`: a length that ends there.
    LengthBack,
}

impl Anchor {
    const SIGNS: [(char, Anchor); 5] = [
        ('=', Anchor::Column),
        ('+', Anchor::Forward),
        ('-', Anchor::Backward),
        ('>', Anchor::Length),
        ('<', Anchor::LengthBack),
    ];

    pub(crate) fn from_sign(sign: char) -> Option<Anchor> {
        Anchor::SIGNS
            .iter()
            .find(|(other, _)| *other == sign)
            .map(|&(_, anchor)| anchor)
    }

    /// The segment that a position cuts. `mark` and `cursor` are as before it, and `to` is where it points, clamped.
    #[inline]
    pub fn segment(
        self,
        offset: u32,
        mark: usize,
        cursor: usize,
        to: usize,
        tail: usize,
    ) -> Range<usize> {
        match self {
            Anchor::Column if to > cursor => cursor..to,
            Anchor::Column => cursor..tail,
            Anchor::Forward if offset == 0 => mark..tail,
            Anchor::Forward | Anchor::Length => mark..to,
            Anchor::Backward => mark..tail,
            Anchor::LengthBack => to..mark,
        }
    }
}

/// The ways to write a template.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Notation {
    /// As after REXX's `PARSE`: `name ':' value`.
    #[default]
    Rexx,
    /// As in rexxparse: `(name ":" value)`.
    Lisp,
    /// Forth's parsing words: `CHAR : PARSE PARSE-NAME`.
    Forth,
}
