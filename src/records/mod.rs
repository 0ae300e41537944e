//! From files to records and tables. The command line and the Python package are fronts on this.
//!
//! A [`Reader`] takes files as people save them: compressed or not, in any encoding and with any line ends. It gives
//! their records as values, as your own types or as Arrow's batches, or writes them in a [`Format`].
//!
//! ```
//! use rulemill::Grammar;
//! use rulemill::records::{Reader, Source};
//!
//! let grammar = Grammar::from_rules(r#"object [grain: some alpha "=" kg: integer]"#)?;
//! let mut records = Reader::new(&grammar).values([Source::reader("harvest", &b"rye=12\r\noats=?\r\n"[..])])?;
//! assert_eq!(records.next().unwrap()?.as_value().get("kg").unwrap().as_integer(), Some(12));
//! assert_eq!(records.next().unwrap().unwrap_err().to_string(), "harvest:2:6: expected integer");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Each module uses only those that are listed before it.
#[cfg_attr(
    not(feature = "cli"),
    expect(
        dead_code,
        reason = "only the command line shows warnings, excerpts and flags"
    )
)]
pub(crate) mod fault;

pub(crate) mod source;

pub(crate) mod header;

mod file;

pub(crate) mod frame;

pub(crate) mod report;

pub(crate) mod sink;

pub(crate) mod settings;

mod plan;

mod product;

mod worker;

mod driver;

mod iterators;

pub(crate) mod write;

mod reader;

pub use self::fault::{Fault, Scope};
pub use self::frame::Framing;
#[cfg(feature = "arrow")]
pub use self::iterators::Batches;
pub use self::iterators::Records;
pub use self::reader::Reader;
pub use self::source::{Encoding, Newlines, Source};
pub use self::write::Format;

/// What the Python package builds on. It is no part of the library's interface.
#[doc(hidden)]
pub mod host {
    pub use super::driver::{Batch, Driver};
    pub use super::header::Names;
    pub use super::sink::{Gather, Origin, Sink};
    pub use super::source::{ListLines, Listed, grammar_text, template_codec};
}
