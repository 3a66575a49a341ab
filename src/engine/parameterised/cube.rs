//! A set of states: those with some indices at which all of some literals hold. A lemma says that no state
//! of a cube is reachable.

use crate::automata::parameterised::{ArraySystem, Binder, Formula, Index, Node, Var};

#[derive(Clone, Debug)]
pub struct Cube {
    /// Their ranges mention only constants.
    pub indices: Vec<Index>,
    /// Atoms as a rule, but any formula will do.
    pub literals: Vec<Formula>,
}

/// That no two of the indices are equal.
pub fn distinct(indices: &[Index]) -> Vec<Formula> {
    let later = indices
        .iter()
        .enumerate()
        .flat_map(|(at, a)| indices[at + 1..].iter().map(move |b| (a, b)));
    later
        .map(|(a, b)| !Formula::from(a.var).equals(&b.var.into()))
        .collect()
}

/// Whether one literal implies another, as far as their forms show.
fn entails(stronger: &Formula, weaker: &Formula) -> bool {
    let gap = |a: &Formula, b: &Formula| (a.clone() - b.clone()).as_number();
    match (stronger.node(), weaker.node()) {
        (Node::Among(a, few), Node::Among(b, more)) => {
            a == b && few.iter().all(|at| more.contains(at))
        }
        (Node::NonPositive(a), Node::NonPositive(b)) => gap(a, b).is_some_and(|gap| gap >= 0),
        (Node::Zero(a), Node::NonPositive(b)) => [a.clone(), a.times(-1)]
            .iter()
            .any(|a| gap(a, b).is_some_and(|gap| gap >= 0)),
        (
            Node::Binder(Binder::Forall, height, range, a),
            Node::Binder(Binder::Forall, same, also, b),
        ) if height == same && range == also => entails(a, b),
        (Node::Or(parts), _) => parts.iter().all(|part| entails(part, weaker)),
        (_, Node::And(parts)) => parts.iter().all(|part| entails(stronger, part)),
        (_, Node::Or(parts)) => parts.iter().any(|part| entails(stronger, part)),
        (Node::And(parts), _) => parts.iter().any(|part| entails(part, weaker)),
        _ => stronger == weaker,
    }
}

impl Cube {
    /// Joins the literals on each program counter, and keeps only the indices that are mentioned.
    pub fn new(indices: &[Index], literals: impl IntoIterator<Item = Formula>) -> Cube {
        let mut joined: Vec<Formula> = Vec::new();
        for literal in Formula::all(literals).conjuncts() {
            let both = joined
                .iter_mut()
                .find_map(|old| match (old.node(), literal.node()) {
                    (Node::Among(a, first), Node::Among(b, second)) if a == b => {
                        let shared: Vec<i64> = first
                            .iter()
                            .copied()
                            .filter(|at| second.contains(at))
                            .collect();
                        Some((a.among(&shared), old))
                    }
                    _ => None,
                });
            match both {
                Some((both, old)) => *old = both,
                None => joined.push(literal.clone()),
            }
        }
        let is_mentioned =
            |index: &&Index| joined.iter().any(|literal| literal.mentions(index.var));
        Cube {
            indices: indices.iter().filter(is_mentioned).cloned().collect(),
            literals: joined,
        }
    }

    /// Cubes that together have just the states that break a condition.
    pub fn breaking(system: &ArraySystem, condition: &Formula) -> Vec<Cube> {
        const MOST_CUBES: usize = 32;
        let mut done = Vec::new();
        let mut open = vec![Cube {
            indices: Vec::new(),
            literals: vec![!condition.clone()],
        }];
        while let Some(mut cube) = open.pop() {
            cube.literals = Formula::all(cube.literals).conjuncts().to_vec();
            let is_divisible = |literal: &Formula| match literal.node() {
                Node::Binder(Binder::Exists, _, range, _) => system.is_rigid_range(range),
                Node::Or(parts) => done.len() + open.len() + parts.len() <= MOST_CUBES,
                _ => false,
            };
            let Some(at) = cube.literals.iter().position(is_divisible) else {
                done.extend((!cube.literals.iter().any(Formula::is_false)).then_some(cube));
                continue;
            };
            let literal = cube.literals[at].clone();
            if let Some((var, range, body)) = literal.opened() {
                cube.indices.push(Index {
                    var,
                    range: range.clone(),
                });
                cube.literals[at] = body;
                open.push(cube);
                continue;
            }
            for part in literal.disjuncts().iter().rev() {
                cube.literals[at] = part.clone();
                open.push(cube.clone());
            }
        }
        done
    }

    /// The same, with fresh variables.
    pub fn renamed(&self) -> Cube {
        let indices: Vec<Index> = self
            .indices
            .iter()
            .map(|own| Index::fresh(own.range.clone()))
            .collect();
        let pairs = self.indices.iter().zip(&indices);
        let renaming: Vec<_> = pairs.map(|(old, new)| (old.var, new.var.into())).collect();
        let literals = self
            .literals
            .iter()
            .map(|own| own.substitute(&renaming))
            .collect();
        Cube { indices, literals }
    }

    /// That the state is in it, with the indices free.
    pub fn body(&self) -> Formula {
        Formula::all(
            self.indices
                .iter()
                .map(Index::is_in_range)
                .chain(self.literals.iter().cloned()),
        )
    }

    /// That the state is not in it.
    pub fn lemma(&self) -> Formula {
        Index::throughout(&self.indices, !Formula::all(self.literals.iter().cloned()))
    }

    /// Whether its instances bring in no new index, so that they can be made once for all queries.
    pub fn is_flat(&self) -> bool {
        let is_indexed = |node: &Node| matches!(node, Node::Free(_));
        let is_flat = |part: &Formula| match part.node() {
            Node::Binder(Binder::Count, ..) => !part.has(&is_indexed),
            Node::Binder(..) => false,
            Node::Read(_, indices) => indices.iter().all(|index| {
                matches!(
                    index.node(),
                    Node::Free(_) | Node::Bound(_) | Node::Number(_)
                )
            }),
            _ => true,
        };
        self.literals
            .iter()
            .all(|literal| literal.parts().into_iter().all(is_flat))
    }

    /// Whether it has all the states of another, as far as their forms show.
    pub fn covers(&self, other: &Cube) -> bool {
        self.covers_with(other, &mut Vec::new())
    }

    fn covers_with(&self, other: &Cube, renaming: &mut Vec<(Var, Formula)>) -> bool {
        let Some(index) = self.indices.get(renaming.len()) else {
            return self.literals.iter().all(|literal| {
                let literal = literal.substitute(renaming);
                other.literals.iter().any(|own| entails(own, &literal))
            });
        };
        other
            .indices
            .iter()
            .filter(|own| own.range == index.range)
            .any(|own| {
                renaming.push((index.var, own.var.into()));
                let covers = self.covers_with(other, renaming);
                renaming.pop();
                covers
            })
    }
}
