//! Turns bytes into rules, templates, literals, code and programs, and checks what must hold for any of them.
//!
//! Each `check` panics on a finding. The fuzz targets feed them from libFuzzer, and the tests from a seed.
#![forbid(unsafe_code)]

pub mod actions;
mod engines;
pub mod lexer;
pub mod programs;
pub mod results;
pub mod rules;
pub mod templates;

use arbitrary::Unstructured;

/// Choices drawn from bytes. When those run out, every choice is the first.
struct Dice<'a>(Unstructured<'a>);

impl<'a> Dice<'a> {
    fn new(data: &'a [u8]) -> Dice<'a> {
        Dice(Unstructured::new(data))
    }

    fn below(&mut self, bound: usize) -> usize {
        self.0.choose_index(bound).unwrap_or(0)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// Up to `most` pieces, joined.
    fn several(
        &mut self,
        most: usize,
        separator: &str,
        mut piece: impl FnMut(&mut Self) -> String,
    ) -> String {
        (0..self.below(most + 1))
            .map(|_| piece(self))
            .collect::<Vec<_>>()
            .join(separator)
    }

    /// Up to `most` of the choices, end to end.
    fn text(&mut self, most: usize, choices: &[&str]) -> String {
        self.several(most, "", |dice| dice.pick(choices).into())
    }
}
