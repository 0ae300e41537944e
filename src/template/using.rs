//! Assigning the caller's variables and vectors.

use rulemill_compiler::template::FieldStep;

use super::field::convert;
use super::{FromField, Record, Splitter, is_same_name};
use crate::{Error, ErrorKind, Result, Value};

type Assign<'v> = Box<dyn FnMut(Value<'_>) -> Result<()> + 'v>;

/// The caller's own places for fields, as rexxparse's `:using` and `:using-vector` name them.
///
/// ```
/// use rulemill::template::{Splitter, Template, Using};
///
/// let (mut separator, mut unit, mut sizes) = (",".to_string(), "cm".to_string(), Vec::<u32>::new());
/// let using = Using::new().variable("sep", &mut separator).variable("unit", &mut unit).vector("size", &mut sizes, 8);
/// Splitter::new(&Template::new("size (sep) size (sep) unit")?).split_using("30,40", using)?;
/// assert_eq!((sizes, unit.as_str()), (vec![30, 40], "cm"));
/// # Ok::<(), rulemill::Error>(())
/// ```
#[derive(Default)]
pub struct Using<'v> {
    /// The text of each variable as it is handed over.
    readable: Vec<(String, String)>,
    /// Each with whether it is a vector.
    places: Vec<(String, bool, Assign<'v>)>,
}

impl<'v> Using<'v> {
    /// No places yet.
    pub fn new() -> Using<'v> {
        Using::default()
    }

    /// A variable that patterns and positions can read, that a matched target assigns, and that is otherwise left alone.
    #[must_use]
    pub fn variable<T: for<'t> FromField<'t> + ToString>(
        mut self,
        name: &'v str,
        variable: &'v mut T,
    ) -> Using<'v> {
        self.readable.push((name.into(), variable.to_string()));
        self.places.push((
            name.into(),
            false,
            Box::new(move |value| convert(name, value, "").map(|value| *variable = value)),
        ));
        self
    }

    /// A vector that each matched target of this name appends to, until it holds `most` values.
    #[must_use]
    pub fn vector<T: for<'t> FromField<'t>>(
        mut self,
        name: &'v str,
        vector: &'v mut Vec<T>,
        most: usize,
    ) -> Using<'v> {
        let append = move |value: Value<'_>| {
            if vector.len() < most {
                convert(name, value, "").map(|value| vector.push(value))
            } else {
                Ok(())
            }
        };
        self.places.push((name.into(), true, Box::new(append)));
        self
    }
}

impl std::fmt::Debug for Using<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_list()
            .entries(self.places.iter().map(|(name, ..)| name))
            .finish()
    }
}

impl Splitter {
    /// Splits as [`Splitter::split`] does, and assigns the caller's places.
    ///
    /// # Errors
    /// Also if a name is given twice or is a placeholder, a vector is read, or a value does not convert.
    pub fn split_using<'a>(
        &'a mut self,
        line: &'a str,
        mut using: Using<'_>,
    ) -> Result<Record<'a>> {
        let compiled = &self.template.0;
        let is_read = |name: &str| {
            compiled.unit.program().field_steps.iter().any(|step| {
                matches!(step, FieldStep::Pattern { variable, .. } | FieldStep::Position { variable, .. } if is_same_name(compiled.layout.text(variable.name), name))
            })
        };
        for (index, (name, is_vector, _)) in using.places.iter().enumerate() {
            let placeholder = if self.template.notation() == super::Notation::Lisp {
                "_"
            } else {
                "."
            };
            let problem = match () {
                () if name == placeholder => "is the placeholder",
                () if using.places[..index]
                    .iter()
                    .any(|(earlier, ..)| is_same_name(earlier, name)) =>
                {
                    "is given twice"
                }
                () if *is_vector && is_read(name) => {
                    "is a vector, so no pattern or position can read it"
                }
                () => continue,
            };
            return Err(Error::new(ErrorKind::Field, format!("`{name}` {problem}")));
        }
        let record = self.split_reading(line, &using.readable)?;
        for (name, is_vector, assign) in &mut using.places {
            let mut values = record
                .field(name)
                .into_iter()
                .flat_map(|field| &field.targets)
                .filter_map(|&target| record.target(target));
            if *is_vector {
                values.try_for_each(assign)
            } else {
                values.next_back().map_or(Ok(()), assign)
            }?;
        }
        Ok(record)
    }
}
