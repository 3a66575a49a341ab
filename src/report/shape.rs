//! Puts the cells of a state back together into the arrays that the user declared.
//!
//! Everything after checking knows only cells, named as the user would write them: `board[0][2]`. The name is thus the
//! path to the cell within its variable.

use indexmap::IndexMap;

/// A variable or a part of one, with a `T` for each element.
pub enum Shape<'a, T> {
    Element(T),
    Array(IndexMap<&'a str, Shape<'a, T>>),
}

/// The variables that these named values belong to, in their order.
pub fn assemble<'a, T>(
    values: impl IntoIterator<Item = (&'a str, T)>,
) -> IndexMap<&'a str, Shape<'a, T>> {
    let mut variables = IndexMap::new();
    for (name, value) in values {
        let mut key = name;
        let mut indices = Vec::new();
        while let Some((outer, index)) =
            key.strip_suffix(']').and_then(|open| open.rsplit_once('['))
        {
            indices.push(index);
            key = outer;
        }
        insert(&mut variables, key, indices, value);
    }
    variables
}

/// `indices` has the innermost first.
fn insert<'a, T>(
    parts: &mut IndexMap<&'a str, Shape<'a, T>>,
    key: &'a str,
    mut indices: Vec<&'a str>,
    value: T,
) {
    let Some(index) = indices.pop() else {
        parts.insert(key, Shape::Element(value));
        return;
    };
    if let Shape::Array(parts) = parts.entry(key).or_insert(Shape::Array(IndexMap::new())) {
        insert(parts, index, indices, value);
    }
}

impl Shape<'_, String> {
    /// `name = value`. An array of which one element is present is given as that element.
    pub fn binding(&self, name: &str) -> String {
        match self {
            Shape::Array(parts) if parts.len() == 1 => {
                parts[0].binding(&format!("{name}[{}]", parts.keys()[0]))
            }
            _ => format!("{name} = {}", self.show()),
        }
    }

    /// The value on one line. Indices are given unless they count from 0, and `a..b: v` stands for a run of elements.
    fn show(&self) -> String {
        const SHORTEST_RUN: usize = 5;
        let parts: Vec<_> = match self {
            Shape::Element(value) => return value.clone(),
            Shape::Array(parts) => parts.iter().map(|(at, part)| (*at, part.show())).collect(),
        };
        let number = |key: &str| key.parse::<i128>().ok();
        let follows = |a: &str, b: &str| number(a).is_some_and(|a| number(b) == a.checked_add(1));
        let runs: Vec<_> = parts
            .chunk_by(|a, b| a.1 == b.1 && follows(a.0, b.0))
            .collect();
        let counts_from_0 = (0..)
            .zip(&parts)
            .all(|(at, part)| number(part.0) == Some(at));
        let items: Vec<_> = if counts_from_0 && runs.iter().all(|run| run.len() < SHORTEST_RUN) {
            parts.iter().map(|(_, value)| value.clone()).collect()
        } else {
            let item = |run: &&[(&str, String)]| match run {
                [(first, value), .., (last, _)] => format!("{first}..{last}: {value}"),
                _ => format!("{}: {}", run[0].0, run[0].1),
            };
            runs.iter().map(item).collect()
        };
        format!("[{}]", items.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(cells: &str) -> String {
        let cells = cells.split(' ').map(|cell| cell.split_once('=').unwrap());
        let variables = assemble(cells.map(|(name, value)| (name, value.to_owned())));
        let each = variables.iter().map(|(name, shape)| shape.binding(name));
        each.collect::<Vec<_>>().join("; ")
    }

    #[test]
    fn cells_come_together_by_their_names() {
        assert_eq!(shown("x=1 a[0]=2 a[1]=3"), "x = 1; a = [2, 3]");
        assert_eq!(shown("m[0][0]=1 m[0][1]=2 m[1][0]=3"), "m = [[1, 2], [3]]");
        assert_eq!(shown("n[red]=1 n[green]=2"), "n = [red: 1, green: 2]");
        assert_eq!(shown("p(0).t[0]=2 r[0].f=3"), "p(0).t[0] = 2; r[0].f = 3");
    }

    #[test]
    fn a_run_of_equal_elements_is_said_once() {
        assert_eq!(
            shown("a[0]=0 a[1]=0 a[2]=0 a[3]=0 a[4]=0 a[5]=7"),
            "a = [0..4: 0, 5: 7]"
        );
        assert_eq!(shown("a[1]=0 a[3]=0"), "a = [1: 0, 3: 0]");
    }
}
