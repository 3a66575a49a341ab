//! Puts the cells of a state back together into the arrays and records that the user declared.
//!
//! Everything after checking knows only scalar cells, named as the user would write them: `node[0].next`. The name is
//! thus the path to the cell within its variable.

use indexmap::IndexMap;

/// A variable or a part of one, with a `T` for each cell.
pub enum Shape<'a, T> {
    Cell(T),
    Array(IndexMap<&'a str, Shape<'a, T>>),
    Record(IndexMap<&'a str, Shape<'a, T>>),
}

/// The variables that these named cells belong to, in their order. `owners` are the names of systems and processes,
/// after which a `.` starts no field.
pub fn assemble<'a, T>(
    cells: impl IntoIterator<Item = (&'a str, T)>,
    owners: &[&str],
) -> IndexMap<&'a str, Shape<'a, T>> {
    let mut variables = IndexMap::new();
    for (name, value) in cells {
        let mut own = name;
        while let Some(rest) = owners
            .iter()
            .find_map(|owner| own.strip_prefix(owner)?.strip_prefix('.'))
        {
            own = rest;
        }
        let path = own.find(['[', '.']).map_or("", |at| &own[at..]);
        insert(
            &mut variables,
            &name[..name.len() - path.len()],
            path,
            value,
        );
    }
    variables
}

fn insert<'a, T>(
    parts: &mut IndexMap<&'a str, Shape<'a, T>>,
    key: &'a str,
    path: &'a str,
    value: T,
) {
    let (empty, inner, rest) = if let Some(path) = path.strip_prefix('[') {
        let (index, rest) = path.split_once(']').unwrap_or((path, ""));
        (Shape::Array(IndexMap::new()), index, rest)
    } else if let Some(path) = path.strip_prefix('.') {
        let (field, rest) = path.split_at(path.find(['[', '.']).unwrap_or(path.len()));
        (Shape::Record(IndexMap::new()), field, rest)
    } else {
        parts.insert(key, Shape::Cell(value));
        return;
    };
    if let Shape::Array(parts) | Shape::Record(parts) = parts.entry(key).or_insert(empty) {
        insert(parts, inner, rest, value);
    }
}

impl Shape<'_, String> {
    /// `name = value`. A variable of which one cell is present is given as that cell.
    pub fn binding(&self, name: &str) -> String {
        match self {
            Shape::Array(parts) if parts.len() == 1 => {
                parts[0].binding(&format!("{name}[{}]", parts.keys()[0]))
            }
            Shape::Record(parts) if parts.len() == 1 => {
                parts[0].binding(&format!("{name}.{}", parts.keys()[0]))
            }
            _ => format!("{name} = {}", self.show()),
        }
    }

    /// The value on one line. Indices are given unless they count from 0, and `a..b: v` stands for a run of elements.
    fn show(&self) -> String {
        const SHORTEST_RUN: usize = 5;
        let parts = match self {
            Shape::Cell(value) => return value.clone(),
            Shape::Array(parts) | Shape::Record(parts) => parts,
        };
        let parts: Vec<_> = parts
            .iter()
            .map(|(key, part)| (*key, part.show()))
            .collect();
        let keyed = |(key, value): &(&str, String)| format!("{key}: {value}");
        if matches!(self, Shape::Record(_)) {
            return format!(
                "{{{}}}",
                parts.iter().map(keyed).collect::<Vec<_>>().join(", ")
            );
        }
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
                _ => keyed(&run[0]),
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
        let variables = assemble(cells.map(|(name, v)| (name, v.to_owned())), &["S", "p(0)"]);
        let each = variables.iter().map(|(name, v)| v.binding(name));
        each.collect::<Vec<_>>().join("; ")
    }

    #[test]
    fn cells_come_together_by_their_names() {
        assert_eq!(shown("x=1 a[0]=2 a[1]=3"), "x = 1; a = [2, 3]");
        assert_eq!(shown("m[0][0]=1 m[0][1]=2 m[1][0]=3"), "m = [[1, 2], [3]]");
        assert_eq!(shown("n[red].v=1 n[red].w=2"), "n = [red: {v: 1, w: 2}]");
        assert_eq!(
            shown("S.x=1 p(0).t[0]=2 r.f=3"),
            "S.x = 1; p(0).t[0] = 2; r.f = 3"
        );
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
