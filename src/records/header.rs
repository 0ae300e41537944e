//! The names of fields, and a header that gives them.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::fault::{Diagnostic, Result, Scope};
use crate::{Value, View};

/// The names of the fields that come apart from any record of the log: words, a template's fields or a header's.
#[derive(Clone, Debug)]
pub struct Names {
    names: Arc<[String]>,
    is_list: bool,
}

impl Names {
    pub(crate) fn new<'a>(names: impl IntoIterator<Item = &'a str>) -> Names {
        Names {
            names: names.into_iter().map(String::from).collect(),
            is_list: false,
        }
    }

    /// For fields that have only an order, and so make a list.
    pub(crate) fn list() -> Names {
        Names {
            names: Arc::new([]),
            is_list: true,
        }
    }

    /// The names, in the order of the fields.
    pub fn as_slice(&self) -> &[String] {
        &self.names
    }

    /// Whether the fields have no names, and make a list.
    pub fn is_list(&self) -> bool {
        self.is_list
    }

    /// Whether both are clones of one, so that what has been planned for one serves the other.
    #[inline]
    pub(crate) fn is(&self, other: &Names) -> bool {
        Arc::ptr_eq(&self.names, &other.names)
    }
}

/// Makes each name new: one that is empty or taken gets `_` and its column's number until it is.
pub(crate) fn distinct<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let (mut all, mut taken) = (Vec::new(), HashSet::new());
    for (number, name) in (1..).zip(names) {
        let mut name = name.to_string();
        while name.is_empty() || !taken.insert(name.clone()) {
            name += &format!("_{number}");
        }
        all.push(name);
    }
    all
}

/// The header of one source.
pub(crate) struct Header {
    pub names: Names,
    /// For each name, where its value stands in a row, if the source has them in another order than the table.
    pub order: Option<Vec<usize>>,
}

impl Header {
    /// Reads the names in the first result of a source.
    pub fn of(first: Value<'_>) -> Result<Header> {
        let is_nested = |name: Value<'_>| matches!(name.view(), View::Block(_) | View::Map(_));
        if !matches!(first.view(), View::Block(_)) || first.items().any(is_nested) {
            let error = Diagnostic::error(
                "the header must be a list of names, and the first result is not",
            );
            return Err(error
                .help("yield a list for each row, as `csv-row` does")
                .ending(Scope::Source));
        }
        let spelt = |name: Value<'_>| match name.view() {
            View::None => String::new(),
            _ => name.to_string(),
        };
        let written: Vec<_> = first.items().map(spelt).collect();
        let names = distinct(written.iter().map(|name| name.trim_matches([' ', '\t'])));
        Ok(Header {
            names: Names::new(names.iter().map(String::as_str)),
            order: None,
        })
    }

    /// The same header for a table that has these columns.
    pub fn under(self, columns: &Names) -> Result<Header> {
        let (own, wanted) = (self.names.as_slice(), columns.as_slice());
        let places: HashMap<_, _> = own.iter().zip(0..).collect();
        let missing = wanted.iter().find(|name| !places.contains_key(name));
        let difference = match missing {
            Some(name) => format!("lacks the column `{name}`, which the first file's has"),
            None if own.len() > wanted.len() => {
                let extra = own.iter().find(|name| !wanted.contains(name));
                format!(
                    "has the column `{}`, which the first file's lacks",
                    extra.map_or("", |name| name)
                )
            }
            None => {
                let order =
                    (own != wanted).then(|| wanted.iter().map(|name| places[name]).collect());
                return Ok(Header {
                    names: columns.clone(),
                    order,
                });
            }
        };
        let error = Diagnostic::error(format!("this header {difference}"));
        Err(error
            .note("the files of one table must have the same names")
            .ending(Scope::Source))
    }
}
