//! The values of cells as the user writes them: with those of each record put together again.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Sort, Symbol, Value};

/// A cell, or a whole record.
pub struct Shown<'a> {
    /// The first of its cells.
    pub cell: &'a Symbol,
    pub name: &'a str,
    pub value: Value,
    pub sort: Sort,
}

impl Shown<'_> {
    pub fn text(&self) -> String {
        self.value.show(&self.sort)
    }
}

/// A record stands where its first cell does, if all its cells are there. Any other cell stands for itself.
pub fn shown<'a>(values: impl IntoIterator<Item = (&'a Symbol, &'a Value)>) -> Vec<Shown<'a>> {
    let values: Vec<_> = values.into_iter().collect();
    let mut records = BTreeMap::<_, BTreeMap<&Symbol, &Value>>::new();
    for &(cell, value) in &values {
        if let Some(record) = &cell.record {
            records
                .entry(Arc::as_ptr(record))
                .or_default()
                .insert(cell, value);
        }
    }
    let mut wholes = BTreeMap::new();
    let one = |(cell, value): (&'a Symbol, &Value)| {
        let alone = || Shown {
            cell,
            name: &cell.name,
            value: value.clone(),
            sort: cell.ty.sort(),
        };
        let Some(record) = &cell.record else {
            return Some(alone());
        };
        let fields = &records[&Arc::as_ptr(record)];
        let assemble = || record.sort.assemble(&mut fields.values().copied().cloned());
        let Some(whole) = wholes.entry(Arc::as_ptr(record)).or_insert_with(assemble) else {
            return Some(alone());
        };
        (fields.keys().next() == Some(&cell)).then(|| Shown {
            cell,
            name: &record.name,
            value: whole.clone(),
            sort: record.sort.clone(),
        })
    };
    values.into_iter().filter_map(one).collect()
}
