//! Sizes in words.

use dashu_int::IBig;

use crate::model::Valuation;

/// Of instances with several sizes, only the first are listed.
const MOST_LISTED: usize = 12;

/// `every N`, or `every N and M`.
pub fn every(any: &Valuation) -> String {
    let names = any.0.iter().map(|(size, _)| size.name.as_str());
    format!("every {}", Vec::from_iter(names).join(" and "))
}

/// `N = 1 to 4, 6`, or `(N, M) = (1, 1), (1, 2)`. There must be some, least first.
pub fn listed(all: &[Valuation]) -> String {
    let names = Vec::from_iter(all[0].0.iter().map(|(size, _)| size.name.as_str()));
    if let [name] = names[..] {
        let values: Vec<&IBig> = all.iter().flat_map(Valuation::values).collect();
        let runs = values.chunk_by(|a, b| *a + 1 == **b).map(|run| match run {
            [first, _, .., last] => format!("{first} to {last}"),
            few => Vec::from_iter(few.iter().map(|n| n.to_string())).join(", "),
        });
        return format!("{name} = {}", Vec::from_iter(runs).join(", "));
    }
    let tuple = |own: &Valuation| {
        let values = own.values().map(IBig::to_string);
        format!("({})", Vec::from_iter(values).join(", "))
    };
    let tuples = Vec::from_iter(all.iter().take(MOST_LISTED).map(tuple));
    let rest = match all.len() - tuples.len() {
        0 => String::new(),
        more => format!(" and {more} more"),
    };
    format!("({}) = {}{rest}", names.join(", "), tuples.join(", "))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::spec;

    fn first(constants: &str, count: usize) -> String {
        let spec = spec(&format!(
            "{constants} system S {{ var x: array 0..N+M of bool; }}"
        ));
        let valuations = &spec.sizing.as_ref().unwrap().valuations;
        listed(&valuations[..count.min(valuations.len())])
    }

    #[test]
    fn the_sizes_start_where_their_clauses_allow() {
        let one = |clause| first(&format!("const M = 0; const N: nat where {clause};"), 6);
        assert_eq!(one("N > 99"), "N = 100 to 105");
        assert_eq!(one("2 <= N && N != 5 && N < 8"), "N = 2 to 4, 6, 7");
        assert_eq!(one("N % 2 == 1"), "N = 1, 3, 5, 7, 9, 11");
        assert_eq!(
            first("const N: 1..2; const M: nat where M >= N;", 4),
            "(N, M) = (1, 1), (1, 2), (1, 3), (2, 2)"
        );
    }
}
