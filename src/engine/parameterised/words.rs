//! Lemmas, steps and values in the spec's own words.
//!
//! A location is written by its line and column. A `'` marks the middle of a statement, when some of
//! its cells have been read.

use super::cube::Cube;
use super::encode::{runs, sides};
use crate::automata::parameterised::{
    ArrayId, ArraySystem, Binder, Formula, Index, Location, Node, Operator, Origin, Process, Range,
    Stage, Transition, Values, Var,
};
use crate::model::Shows;
use crate::source::{Source, Span};

pub struct Words<'a> {
    pub system: &'a ArraySystem,
    pub source: &'a Source,
}

/// How tightly an operator binds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Binder,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Atom,
}

impl Words<'_> {
    fn position(&self, span: Span) -> String {
        let (line, column) = self.source.position(span.start);
        format!("{line}:{column}")
    }

    fn location(&self, process: &Process, at: i64) -> String {
        let location = &process.locations[at as usize];
        let is_alike = |other: &&Location| other.span.start == location.span.start;
        let earlier = process.locations[..at as usize]
            .iter()
            .filter(is_alike)
            .count();
        match location.stage {
            Stage::Ended => "end".to_owned(),
            Stage::Faulted => format!("fault {}", self.position(location.span)),
            Stage::Reading => self.position(location.span) + &"'".repeat(earlier.max(1)),
            Stage::Before | Stage::Passing => self.position(location.span) + &"'".repeat(earlier),
        }
    }

    pub fn transition(&self, transition: &Transition) -> String {
        let Some(mover) = transition.mover else {
            return format!(
                "a change of the signal at {}",
                self.position(transition.span)
            );
        };
        let process = &self.system.processes[mover.process];
        let [from, to] = [mover.from, mover.to].map(|at| self.location(process, at));
        format!("{}'s move from {from} to {to}", process.name)
    }

    pub fn value(&self, array: ArrayId, value: i64) -> String {
        match &self.system.array(array).values {
            Values::Bool => (value != 0).to_string(),
            Values::Members(enumeration) => {
                let member = usize::try_from(value)
                    .ok()
                    .and_then(|at| enumeration.members.get(at));
                member.cloned().unwrap_or_else(|| value.to_string())
            }
            _ => value.to_string(),
        }
    }

    pub fn constants(&self, constants: &[(ArrayId, i64)]) -> String {
        let each = constants.iter().map(|(id, value)| {
            format!(
                "{} = {}",
                self.system.array(*id).spelling,
                self.value(*id, *value)
            )
        });
        each.collect::<Vec<_>>().join(", ")
    }

    /// The name of the variable of a binder inside so many others. It hides no cell.
    fn name(&self, depth: usize) -> String {
        let names = (0..).map(|at: usize| match u8::try_from(at) {
            Ok(letter @ 0..8) => char::from(b'a' + letter).to_string(),
            _ => format!("a{at}"),
        });
        let is_free = |name: &String| {
            let mut spellings = self.system.arrays.iter().map(|array| &array.spelling);
            !spellings.any(|spelling| spelling.split(['[', '(', '.']).next() == Some(name))
        };
        names
            .filter(is_free)
            .nth(depth)
            .expect("there is no last name")
    }

    fn range(&self, range: &Range, scope: &[Var]) -> String {
        let [lo, hi] =
            [&range.lo, &range.hi].map(|end| self.text(end, scope, Level::Sum).replace(' ', ""));
        format!("{lo}..{hi}")
    }

    pub fn formula(&self, formula: &Formula) -> String {
        self.text(formula, &[], Level::Binder)
    }

    /// The last literal is denied, and the others are the premise.
    pub fn lemma(&self, cube: &Cube) -> String {
        let scope: Vec<Var> = cube.indices.iter().map(|index| index.var).collect();
        let mut literals: Vec<&Formula> = cube.literals.iter().collect();
        literals.sort_by_key(|literal| match literal.node() {
            _ if !literal.has(&|node| matches!(node, Node::Read(..))) => 0,
            Node::Among(..) => 1,
            _ => 2 + usize::from(literal.has_binder()),
        });
        let denied = literals.pop().map_or(false.into(), |last| !last.clone());
        let premises: Vec<String> = literals
            .iter()
            .map(|own| self.text(own, &scope, Level::And))
            .collect();
        let mut text = String::new();
        let mut depth = 0;
        for group in cube
            .indices
            .chunk_by(|a: &Index, b: &Index| a.range == b.range)
        {
            let names: Vec<String> = (depth..depth + group.len())
                .map(|at| self.name(at))
                .collect();
            text += &format!(
                "forall {} in {} :: ",
                names.join(", "),
                self.range(&group[0].range, &scope)
            );
            depth += group.len();
        }
        match premises.is_empty() {
            true => text + &self.text(&denied, &scope, Level::Binder),
            false => format!(
                "{text}{} ==> {}",
                premises.join(" && "),
                self.text(&denied, &scope, Level::Or)
            ),
        }
    }

    /// Says what each array holds that the lemmas read and the spec does not declare.
    pub fn legend(&self, cubes: &[&Cube]) -> Vec<String> {
        let is_read = |id: ArrayId| {
            cubes
                .iter()
                .flat_map(|cube| &cube.literals)
                .any(|literal| literal.reads(id))
        };
        let entries = self
            .system
            .arrays
            .iter()
            .filter(|array| is_read(array.id))
            .filter_map(|array| {
                let scope = array.vars();
                let cell = self.text(&array.any_cell(), &scope, Level::Atom);
                match &array.origin {
                    Origin::Register(holds) => Some(format!(
                        "where {cell} is `{}`, as it was last read",
                        self.text(holds, &scope, Level::Binder)
                    )),
                    Origin::Ghost(counter) => Some(format!(
                        "where {cell} says that the process is counted in `{}`",
                        self.system.array(*counter).spelling
                    )),
                    _ => None,
                }
            });
        entries.collect()
    }

    fn process_of(&self, counter: &Formula) -> Option<&Process> {
        let is_read = |process: &&Process| matches!(counter.node(), Node::Read(id, _) if *id == process.control);
        self.system.processes.iter().find(is_read)
    }

    /// That a process is at one of some locations: by a label if one has just those.
    fn among(&self, counter: &Formula, locations: &[i64], scope: &[Var]) -> String {
        let name = self.text(counter, scope, Level::Atom);
        let Some(process) = self.process_of(counter) else {
            return format!("{name} in {locations:?}");
        };
        for shows in process
            .locations
            .iter()
            .flat_map(|location| &location.shows)
        {
            if let Shows::Label(label) = shows
                && process.locations_where(|at| at.shows.contains(shows)) == locations
            {
                return format!("{name}@{label}");
            }
        }
        let spans = runs(locations).map(|(lo, hi)| match lo == hi {
            true => self.location(process, lo),
            false => format!(
                "{}..{}",
                self.location(process, lo),
                self.location(process, hi)
            ),
        });
        format!("{name}@[{}]", spans.collect::<Vec<_>>().join(", "))
    }

    fn comparison(&self, sum: &Formula, operator: &str, scope: &[Var]) -> String {
        let (left, right) = sides(sum);
        let text = |side: &Formula, other: &Formula| match (side.as_number(), other.node()) {
            (Some(value), Node::Read(array, _)) => self.value(*array, value),
            _ => self.text(side, scope, Level::Sum),
        };
        let [first, second] = [text(&left, &right), text(&right, &left)];
        match left.as_number() {
            Some(_) => format!("{second} {} {first}", operator.replace('<', ">")),
            None => format!("{first} {operator} {second}"),
        }
    }

    /// `scope` has the variables that are bound around it, outermost first.
    fn text(&self, formula: &Formula, scope: &[Var], least: Level) -> String {
        let each = |parts: &[Formula], level| {
            Vec::from_iter(parts.iter().map(|part| self.text(part, scope, level)))
        };
        let (level, text) = match formula.node() {
            Node::Truth(truth) => (Level::Atom, truth.to_string()),
            Node::Number(n) => (Level::Atom, n.to_string()),
            Node::Free(var) => (
                Level::Atom,
                self.name(
                    scope
                        .iter()
                        .position(|own| own == var)
                        .unwrap_or(scope.len()),
                ),
            ),
            Node::Bound(_) => unreachable!("a binder is opened before its body is printed"),
            Node::Read(array, indices) => (
                Level::Atom,
                self.system
                    .array(*array)
                    .spell(&each(indices, Level::Binder)),
            ),
            Node::And(parts) => (Level::And, each(parts, Level::And).join(" && ")),
            Node::Or(parts) => (Level::Or, each(parts, Level::Or).join(" || ")),
            Node::Among(counter, locations) => (Level::Atom, self.among(counter, locations, scope)),
            Node::Same(a, b) => (
                Level::Comparison,
                each(&[a.clone(), b.clone()], Level::Atom).join(" == "),
            ),
            Node::Zero(sum) => (Level::Comparison, self.comparison(sum, "==", scope)),
            Node::NonPositive(sum) => match sum.linear() {
                (multiples, 1..) if multiples.len() > 1 => (
                    Level::Comparison,
                    self.comparison(&(sum.clone() - 1.into()), "<", scope),
                ),
                _ => (Level::Comparison, self.comparison(sum, "<=", scope)),
            },
            Node::Not(atom) => match atom.node() {
                Node::Zero(sum) => (Level::Comparison, self.comparison(sum, "!=", scope)),
                Node::Same(a, b) => (
                    Level::Comparison,
                    each(&[a.clone(), b.clone()], Level::Atom).join(" != "),
                ),
                _ => (
                    Level::Atom,
                    format!("!{}", self.text(atom, scope, Level::Atom)),
                ),
            },
            Node::Sum(multiples, constant) => (Level::Sum, self.sum(multiples, *constant, scope)),
            Node::Apply(operator, a, b) => {
                let (level, symbol) = match operator {
                    Operator::Plus => (Level::Sum, " + "),
                    Operator::Times => (Level::Product, " * "),
                    Operator::Quotient => (Level::Product, " / "),
                    Operator::Remainder => (Level::Product, " % "),
                };
                (
                    level,
                    each(&[a.clone(), b.clone()], Level::Atom).join(symbol),
                )
            }
            Node::Tally(parts) => {
                let ones = each(parts, Level::Or)
                    .into_iter()
                    .map(|part| format!("({part} ? 1 : 0)"));
                (Level::Sum, ones.collect::<Vec<_>>().join(" + "))
            }
            Node::Ite(condition, a, b) => {
                let [condition, a, b] =
                    [condition, a, b].map(|part| self.text(part, scope, Level::Or));
                (Level::Binder, format!("{condition} ? {a} : {b}"))
            }
            Node::Binder(binder, ..) => {
                let (var, range, body) = formula.opened().expect("it is a binder");
                let word = match binder {
                    Binder::Forall => "forall",
                    Binder::Exists => "exists",
                    Binder::Count => "count",
                    Binder::Max => "max",
                };
                let body = self.text(&body, &[scope, &[var]].concat(), Level::Binder);
                (
                    Level::Binder,
                    format!(
                        "{word} {} in {} :: {body}",
                        self.name(scope.len()),
                        self.range(range, scope)
                    ),
                )
            }
        };
        if level < least {
            format!("({text})")
        } else {
            text
        }
    }

    fn sum(&self, multiples: &[(Formula, i64)], constant: i64, scope: &[Var]) -> String {
        let mut parts: Vec<(i64, String)> = Vec::new();
        for (atom, factor) in multiples {
            let atom = self.text(atom, scope, Level::Product);
            parts.push(match factor.unsigned_abs() {
                1 => (*factor, atom),
                size => (*factor, format!("{size} * {atom}")),
            });
        }
        parts.sort_by_key(|(factor, _)| *factor < 0);
        parts.extend((constant != 0).then(|| (constant, constant.unsigned_abs().to_string())));
        let signed = parts
            .iter()
            .enumerate()
            .map(|(at, (factor, part))| match (at, factor) {
                (0, ..0) => format!("-{part}"),
                (0, _) => part.clone(),
                (_, ..0) => format!(" - {part}"),
                _ => format!(" + {part}"),
            });
        signed.collect()
    }
}
