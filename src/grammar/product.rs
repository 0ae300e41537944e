//! What a match gives, and the type of that. The command line, Python and serde all ask here.

use rulemill_compiler::{CapturedWord, schema_of_results, schema_of_words};
use rulemill_vm::environment;

use crate::{Grammar, Schema};

/// What is taken from a match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Product {
    /// Each value that the start rule yields.
    Results,
    /// The block of the outermost `collect`.
    Collected,
    /// The input that matched, as the rules have edited it.
    Input,
    /// A record of the words that `set` and `copy` assign.
    Words,
    /// Nothing.
    Nothing,
}

impl Grammar {
    /// What its matches give: the first [`Product`] that its rules can make.
    ///
    /// [`Outcome::product`](crate::Outcome::product) tells it for one run, which may not have reached a `collect`.
    pub fn product(&self) -> Product {
        self.product_of_run(self.collects())
    }

    #[inline]
    pub(crate) fn product_of_run(&self, has_collected: bool) -> Product {
        if self.yields() {
            Product::Results
        } else if has_collected {
            Product::Collected
        } else if self.edits() {
            Product::Input
        } else if self.words().len() > 0 {
            Product::Words
        } else {
            Product::Nothing
        }
    }

    /// The type of each value that its matches give; `None` if they give none. It comes from the rules alone.
    ///
    /// ```
    /// use rulemill::{Grammar, Schema};
    ///
    /// let grammar = Grammar::from_rules(r#"list some [integer "," | float ";"]"#)?;
    /// assert_eq!(grammar.schema(), Some(Schema::List(Box::new(Schema::Float))));
    /// # Ok::<(), rulemill::Error>(())
    /// ```
    pub fn schema(&self) -> Option<Schema> {
        self.schema_of(self.product())
    }

    pub(crate) fn schema_of(&self, product: Product) -> Option<Schema> {
        let (environment, request) = (environment(&self.0.heap, None), self.0.request);
        match product {
            Product::Results if self.yields() => Some(schema_of_results(environment, request)),
            Product::Collected if self.collects() => Some(Schema::Json),
            Product::Words if self.words().len() > 0 => Some(schema_of_words(
                environment,
                request,
                &self.captured_words(),
            )),
            Product::Input if self.input_kind() == crate::InputKind::Text => Some(Schema::String),
            Product::Input if self.input_kind() == crate::InputKind::Binary => Some(Schema::Binary),
            Product::Input => Some(Schema::Json),
            _ => None,
        }
    }

    fn captured_words(&self) -> Vec<CapturedWord<'_>> {
        let is_predefined = |slot| self.0.predefined.iter().any(|&(known, _)| known == slot);
        let outputs = self.0.outputs.iter();
        outputs
            .map(|(name, slot)| CapturedWord {
                name,
                slot: *slot,
                is_defined: !is_predefined(*slot),
            })
            .collect()
    }
}
