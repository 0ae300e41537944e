//! The types of a template's fields.

use rulemill_compiler::template::{ByteTransform, Field, FieldStep};

use super::{Notation, Template, lookup};
use crate::Schema;

impl Template {
    /// The type of what it makes of a line: a record, or in Forth's notation a list.
    ///
    /// A field has the type that its transform gives. One of the host's may give any scalar, so it counts as text.
    pub fn schema(&self) -> Schema {
        let fields = &self.0.layout.fields;
        match self.notation() {
            Notation::Forth => Schema::List(Box::new(Schema::String)),
            _ if fields.is_empty() => Schema::Json,
            _ => {
                let typed = |field: &Field| (field.name.clone(), self.schema_of_field(field));
                Schema::Record(fields.iter().map(typed).collect())
            }
        }
    }

    fn schema_of_field(&self, field: &Field) -> Schema {
        let steps = &self.0.unit.program().field_steps;
        let transform = steps.iter().find_map(|step| match *step {
            FieldStep::Transform { target, name } if field.targets.last() == Some(&target) => {
                Some(self.0.layout.text(name))
            }
            _ => None,
        });
        let Some(name) =
            transform.filter(|name| lookup(&self.0.options.transforms, name).is_none())
        else {
            return Schema::String;
        };
        match (name.trim_end_matches('?'), ByteTransform::named(name)) {
            ("integer", _) => Schema::Integer,
            ("float" | "double", _) => Schema::Float,
            (
                _,
                Some(ByteTransform::Binary | ByteTransform::Packed(0) | ByteTransform::Zoned(0)),
            ) => Schema::Integer,
            (_, Some(ByteTransform::Packed(_) | ByteTransform::Zoned(_))) => Schema::Float,
            _ => Schema::String,
        }
    }
}
