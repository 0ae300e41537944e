//! What a compiled template says about its fields.

use serde::{Deserialize, Serialize};

use super::Anchor;

/// The fields of a template, and the texts that its chores name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    /// In order of first appearance.
    pub fields: Vec<Field>,
    /// Names of variables, transforms and scanners, and the scanners' arguments.
    pub texts: Vec<String>,
    /// Whether patterns ignore the case of ASCII letters.
    pub caseless: bool,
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
        self.fields.iter().find(assigns).map(|field| field.name.as_str())
    }

    /// One of the texts.
    pub fn text(&self, index: u32) -> &str {
        self.texts.get(index as usize).map_or("", String::as_str)
    }

    pub(crate) fn fits(&self, targets: usize) -> bool {
        let fits = |field: &Field| field.targets.iter().max().is_some_and(|&last| usize::from(last) < targets);
        self.fields.iter().all(fits)
    }
}

/// A step of a template that is done out of line. `word` is the target that receives the whole segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "each chore's comment covers its operands")]
pub enum FieldChore {
    /// Cuts before the text of a variable.
    Pattern { word: u16, operand: Operand },
    /// Cuts at the position in a variable.
    Position { word: u16, anchor: Anchor, operand: Operand },
    /// Cuts before what a host's scanner finds.
    Scan { word: u16, scanner: u32, argument: u32 },
    /// Applies the transform that `name` names.
    Transform { word: u16, name: u32 },
    /// Goes on with the empty string.
    Restart,
}

/// Where a variable's value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Operand {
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
