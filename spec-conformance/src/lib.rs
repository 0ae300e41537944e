//! The conformance cases, their runner, and a reference matcher. For tests only.
#![forbid(unsafe_code)]

mod case;
mod mode;
pub mod reference;
mod scripts;
mod templates;

pub use case::{Case, FILES, cases};
pub use mode::{Mode, Script};

/// What is wrong with the product's answer to a case, in each mode that applies to it.
pub fn faults(case: &Case) -> Vec<String> {
    let check = if case.template.is_some() {
        templates::check
    } else {
        scripts::check
    };
    Mode::ALL
        .iter()
        .filter_map(|&mode| {
            Some(format!(
                "{} ({mode:?}): {}",
                case.id,
                check(case, mode).err()?
            ))
        })
        .collect()
}

fn expect<T: PartialEq + std::fmt::Debug>(what: &str, found: T, expected: T) -> Result<(), String> {
    if found == expected {
        Ok(())
    } else {
        Err(format!("{what} is {found:?}, not {expected:?}"))
    }
}
