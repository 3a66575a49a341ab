//! Sorts the unbounded integers of a product into classes whose values never meet, and finds the
//! classes whose order is all that matters.
//!
//! A *term* of a class is one of its variables, a conditional with a term in a branch, or a term plus a
//! constant. A class is *spoilt* if a term of it is used in any way but these: it is stored, compared
//! with another or with a bounded number, or divided for its remainder by a small constant.

use dashu_ratio::RBig;
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::grid::{Grid, NormalForm};
use crate::automata::machine::Machine;
use crate::automata::product::Product;
use crate::logic::{Domain, Formula, Node, Operator, Relation, Var};

const LONGEST_STEP: i64 = 8;
const LONGEST_PERIOD: i64 = 8;
/// Of a constant that a class is compared with. Every value up to it is a state of its own.
const LARGEST_CONSTANT: i64 = 1 << 12;

/// What is done with the terms of a class, beyond copying and comparing them.
#[derive(Clone, Copy)]
enum Use {
    /// They meet numbers of this range.
    Meets(i64, i64),
    Remainder(i64),
    Spoilt,
}

/// Whether a formula may have steps, which only an edge has the inputs for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Steps {
    Allowed,
    Forbidden,
}

#[derive(Default)]
struct Survey {
    members: FxHashMap<Var, usize>,
    links: Vec<(usize, usize)>,
    uses: Vec<(usize, Use)>,
    /// For each formula that is a term, a member of its class.
    terms: FxHashMap<(Formula, Steps), Option<usize>>,
}

/// A comparison of two terms, as `left` against `right + step`.
pub struct Difference {
    pub left: Formula,
    pub right: Formula,
    pub step: i64,
}

impl Difference {
    pub fn of(sum: Formula, bound: &RBig) -> Option<Difference> {
        let Node::Sum(_, terms) = sum.node() else {
            return None;
        };
        match &terms[..] {
            [(plus, left), (minus, right)] if plus.is_one() && *minus == RBig::NEG_ONE => {
                Some(Difference {
                    left: *left,
                    right: *right,
                    step: within(bound, LONGEST_STEP)?,
                })
            }
            _ => None,
        }
    }

    /// Whether it asks only for the order of the two.
    pub fn is_plain(&self, relation: Relation) -> bool {
        self.step == 0 || self.step == -1 && relation == Relation::Le
    }
}

fn within(number: &RBig, limit: i64) -> Option<i64> {
    let word = Formula::num(number.clone()).as_word()?;
    (-limit..=limit).contains(&word).then_some(word)
}

/// A formula that is one other plus a small constant, as those two.
pub fn as_step(formula: Formula) -> Option<(Formula, i64)> {
    match formula.node() {
        Node::Sum(step, terms) if terms.len() == 1 && terms[0].0.is_one() => {
            Some((terms[0].1, within(step, LONGEST_STEP)?))
        }
        _ => None,
    }
}

fn meeting(number: Formula) -> Use {
    let end = |end: Option<&RBig>| within(end?, LARGEST_CONSTANT).filter(|_| number.is_integer());
    let (least, most) = number.range();
    end(least)
        .zip(end(most))
        .map_or(Use::Spoilt, |(least, most)| Use::Meets(least, most))
}

impl Survey {
    fn member(&mut self, var: Var) -> Option<usize> {
        let Domain::Int { lo, hi } = &var.domain else {
            return None;
        };
        if lo.is_some() && hi.is_some() {
            return None;
        }
        let next = self.members.len();
        let member = *self.members.entry(var).or_insert(next);
        let ends = lo.iter().chain(hi).filter(|_| member == next);
        self.uses
            .extend(ends.map(|end| (member, meeting(Formula::num(end.clone())))));
        Some(member)
    }

    fn spoil(&mut self, vars: impl IntoIterator<Item = Var>) {
        for var in vars {
            let spoilt = self.member(var).map(|member| (member, Use::Spoilt));
            self.uses.extend(spoilt);
        }
    }

    /// A member of the formula's class, if it is a term.
    fn visit(&mut self, formula: Formula, steps: Steps) -> Option<usize> {
        if let Some(&known) = self.terms.get(&(formula, steps)) {
            return known;
        }
        let member = match formula.node() {
            Node::Var(var) => self.member(*var),
            Node::Forall(..) => {
                self.spoil(formula.vars());
                None
            }
            Node::Ite(condition, a, b) => {
                self.visit(*condition, steps);
                self.join(*a, *b, steps)
            }
            Node::Compare(relation, left, bound) => {
                self.compare(*relation, *left, bound, steps);
                None
            }
            Node::Arith(Operator::Remainder, dividend, divisor) if divisor.is_constant() => {
                let period = divisor.as_num().and_then(|n| within(n, LONGEST_PERIOD));
                let how = period.map_or(Use::Spoilt, |period| Use::Remainder(period.abs()));
                let member = self.visit(*dividend, steps);
                self.uses.extend(member.map(|member| (member, how)));
                None
            }
            _ => match as_step(formula).filter(|_| steps == Steps::Allowed) {
                Some((term, _)) => self.visit(term, steps),
                None => self.compute(&formula.children(), steps),
            },
        };
        self.terms.insert((formula, steps), member);
        member
    }

    /// For operands of which more than the order matters. The result is as spoilt as they are.
    fn compute(&mut self, operands: &[Formula], steps: Steps) -> Option<usize> {
        let mut last = None;
        for &operand in operands {
            let member = self.visit(operand, steps);
            self.uses.extend(member.map(|member| (member, Use::Spoilt)));
            last = member.or(last);
        }
        last
    }

    /// For two formulas whose values are compared, or end up in one place.
    fn join(&mut self, a: Formula, b: Formula, steps: Steps) -> Option<usize> {
        let members = [a, b].map(|side| self.visit(side, steps));
        match members {
            [Some(a), Some(b)] => self.links.push((a, b)),
            [Some(member), None] => self.uses.push((member, meeting(b))),
            [None, Some(member)] => self.uses.push((member, meeting(a))),
            [None, None] => {}
        }
        members[0].or(members[1])
    }

    fn compare(&mut self, relation: Relation, left: Formula, bound: &RBig, steps: Steps) {
        let (_, summands) = left.linear();
        let mut terms = summands.clone();
        terms.retain(|&(_, summand)| self.visit(summand, steps).is_some());
        let is_fine = |pair: &Difference| steps == Steps::Allowed || pair.is_plain(relation);
        match (&terms[..], Difference::of(left, bound).filter(is_fine)) {
            ([], _) => {}
            ([(factor, term)], _) if factor.is_one() || *factor == RBig::NEG_ONE => {
                let rest = (Formula::num(bound.clone()) - left).scaled(factor.clone()) + *term;
                let member = self.visit(*term, steps);
                self.uses
                    .extend(member.map(|member| (member, meeting(rest))));
            }
            ([_, _], Some(pair)) => _ = self.join(pair.left, pair.right, steps),
            _ => _ = self.compute(&left.children(), steps),
        }
    }

    fn take(&mut self, product: &Product) {
        let machine = &product.machine;
        let counters = &machine.vars[..machine.processes.len()];
        for edge in machine.edges().chain([&machine.environment]) {
            for condition in edge.conditions() {
                self.visit(condition, Steps::Allowed);
            }
            for &(var, value) in &edge.updates {
                if !counters.contains(&var) {
                    self.join(Formula::var(var), value, Steps::Allowed);
                }
            }
            edge.inputs.iter().for_each(|&input| _ = self.member(input));
        }
        let locations = machine.processes.iter().flatten();
        let statuses = locations.filter_map(|location| location.status);
        for condition in statuses.chain([product.start, product.bad]) {
            self.visit(condition, Steps::Forbidden);
        }
        if product.behaviours.is_some() || product.subsets.is_some() {
            self.spoil(product.letter.iter().map(|&slot| machine.vars[slot]));
            let own: FxHashSet<Var> = product.system.cells().flat_map(Var::of).collect();
            let unknowns = product.unknowns.iter().copied();
            self.spoil(unknowns.filter(|var| !own.contains(var)));
        }
    }
}

/// The classes that are not spoilt.
pub struct Classes {
    survey: Survey,
    /// Of each member, its class.
    roots: Vec<usize>,
    grids: Vec<Option<Grid>>,
    /// Of each class, the members that a state has.
    vars: Vec<Vec<Var>>,
}

impl Classes {
    pub fn of(product: &Product, margin: i64) -> Classes {
        let mut survey = Survey::default();
        survey.take(product);
        let mut sets = UnionFind::new(survey.members.len());
        survey.links.iter().for_each(|&(a, b)| _ = sets.union(a, b));
        let roots = sets.into_labeling();
        let plain = Grid {
            least: 0,
            most: 0,
            period: 1,
            gap: 1,
            size: 0,
        };
        let mut grids = vec![Some(plain); roots.len()];
        for &(member, how) in &survey.uses {
            let grid = &mut grids[roots[member]];
            *grid = grid.and_then(|grid| widened(grid, how));
        }
        for grid in grids.iter_mut().flatten() {
            grid.gap = grid.period;
            grid.least -= margin;
            grid.most += margin;
        }
        let mut vars = vec![Vec::new(); roots.len()];
        for &var in &product.machine.vars {
            if let Some(&member) = survey.members.get(&var) {
                vars[roots[member]].push(var);
                grids[roots[member]]
                    .iter_mut()
                    .for_each(|grid| grid.size += 1);
            }
        }
        Classes {
            survey,
            roots,
            grids,
            vars,
        }
    }

    /// Lets so many new values fit between any two of a state.
    pub fn make_room(&mut self, values: usize) {
        for grid in self.grids.iter_mut().flatten() {
            grid.gap = grid.period * (values as i64 + 1);
        }
    }

    /// For a formula of an edge, if it is a term.
    pub fn grid_of(&self, formula: Formula) -> Option<Grid> {
        let member = (*self.survey.terms.get(&(formula, Steps::Allowed))?)?;
        self.grids[self.roots[member]]
    }

    /// The grid of a variable's class, and the variables of a state that are in it.
    pub fn class_of(&self, var: Var) -> Option<(Grid, &[Var])> {
        let root = self.roots[*self.survey.members.get(&var)?];
        Some((self.grids[root]?, &self.vars[root]))
    }

    pub fn normal_form(&self, machine: &Machine) -> NormalForm {
        let slots = |vars: &[Var]| vars.iter().map(|var| machine.slots[var]).collect();
        let used = self
            .grids
            .iter()
            .zip(&self.vars)
            .filter(|(_, vars)| !vars.is_empty());
        NormalForm(
            used.filter_map(|(grid, vars)| Some(((*grid)?, slots(vars))))
                .collect(),
        )
    }
}

fn widened(grid: Grid, how: Use) -> Option<Grid> {
    match how {
        Use::Meets(least, most) => Some(Grid {
            least: grid.least.min(least),
            most: grid.most.max(most),
            ..grid
        }),
        Use::Remainder(divisor) => {
            let divides = |period: &i64| period % divisor == 0 && period % grid.period == 0;
            let period = (1..=LONGEST_PERIOD).find(divides)?;
            Some(Grid { period, ..grid })
        }
        Use::Spoilt => None,
    }
}
