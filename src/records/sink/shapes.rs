//! The kinds of record that a grammar is known to make, for which sinks plan ahead.

use std::sync::Arc;

use rulemill_values::Id;

use crate::Grammar;

/// The shapes of a grammar's own records, each with the names of its fields.
///
/// Rules that are compiled while it runs have others. Nothing may be planned for those, since the collector frees
/// them and uses their numbers again.
#[derive(Clone, Default)]
pub(crate) struct Shapes(Arc<[(Id, Vec<String>)]>);

impl Shapes {
    pub fn of(grammar: &Grammar) -> Shapes {
        let heap = &grammar.0.heap;
        let named = grammar.0.unit.program().shapes.iter().map(|&shape| {
            let fields = heap.context(Id(shape)).fields.iter();
            (
                Id(shape),
                fields.map(|&field| heap.spelling(field).into()).collect(),
            )
        });
        Shapes(named.collect())
    }

    /// Makes a plan for each shape from the names of its fields, unless `plan` has none for it.
    pub(super) fn plan<T>(&self, mut plan: impl FnMut(&[String]) -> Option<T>) -> Plans<T> {
        let planned: Vec<_> = self
            .0
            .iter()
            .filter_map(|(shape, names)| Some((shape.0, plan(names)?)))
            .collect();
        let numbers = planned.iter().map(|&(number, _)| number);
        let (lowest, highest) = (
            numbers.clone().min().unwrap_or(0),
            numbers.max().unwrap_or(0),
        );
        let mut plans = Vec::new();
        plans.resize_with((highest - lowest) as usize + 1, || None);
        for (number, plan) in planned {
            plans[(number - lowest) as usize] = Some(plan);
        }
        Plans { lowest, plans }
    }

    /// For each shape whose fields are all among the columns, the column of each field.
    pub(super) fn plan_columns(&self, columns: &[String]) -> Plans<Vec<usize>> {
        let numbers: std::collections::HashMap<_, _> = columns.iter().zip(0..).collect();
        self.plan(|names| {
            names
                .iter()
                .map(|name| numbers.get(name).copied())
                .collect()
        })
    }
}

/// What a sink has planned for each shape.
pub(super) struct Plans<T> {
    /// A grammar's shapes are made one after another, so their numbers lie close together from this one on.
    lowest: u32,
    plans: Vec<Option<T>>,
}

impl<T> Plans<T> {
    #[inline(always)]
    pub fn get(&self, shape: Id) -> Option<&T> {
        self.plans
            .get(shape.0.wrapping_sub(self.lowest) as usize)?
            .as_ref()
    }
}

#[cfg(feature = "arrow")]
impl<T> Plans<T> {
    pub fn map<U>(self, mut extend: impl FnMut(T) -> U) -> Plans<U> {
        let plans = self.plans.into_iter().map(|plan| plan.map(&mut extend));
        Plans {
            lowest: self.lowest,
            plans: plans.collect(),
        }
    }
}
