//! A case as a spec, plain or in a disguise.

mod packing;

use self::packing::Packing;
use crate::case::{
    Arm, Call, Case, Declarations, Expr, Gauge, Jump, MOST_CONSTANT, Modality, Mutability,
    OBSERVATIONS, Operator, Place, Primitive, Process, Quantifier, Role, Sort, Statement, System,
    Temporary, Term, Usage, Variable,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Disguise {
    Plain,
    /// Renames the variables, reverses the declarations, and has the abstract system store its numbers back to front.
    Mirrored,
    /// Declares numbers `int` or `nat`, and lets counters grow for ever. The other values stay as they were, if no
    /// store left its type. Only `final` can tell, as it speaks of abstract streams that are not behaviours.
    /// The constant and the variable of a term's quantifier get unbounded types too, with conditions for their bounds.
    Unbounded,
    /// Keeps variables in records, sequences and sets, and writes quantifiers as other binders.
    Packed,
}

pub fn spec(case: &Case, disguise: Disguise) -> String {
    let Declarations {
        is_dense,
        is_interleaved,
        ..
    } = case.declarations;
    let packings = [
        packing::collections(&case.declarations, &case.concrete),
        packing::records(&case.declarations),
    ];
    let concrete = Printer {
        declarations: &case.declarations,
        packings: &packings,
        disguise,
        system: "C",
        qualifies: false,
        depth: 0,
    };
    let relation = Printer {
        qualifies: true,
        ..concrete
    }
    .term(&case.relation);
    let constant = case.declarations.constant.map(|_| match disguise {
        Disguise::Unbounded => format!("const K: nat where K <= {MOST_CONSTANT};"),
        _ => format!("const K: 0..{MOST_CONSTANT};"),
    });
    let law = case.law.as_ref().map(|law| concrete.law(law));
    let mut lines = vec![
        format!("time {};", if is_dense { "dense" } else { "discrete" }),
        format!(
            "concurrency {};",
            if is_interleaved {
                "interleaved"
            } else {
                "true"
            }
        ),
        format!("observable M: 0..{};", OBSERVATIONS - 1),
        Printer {
            system: "A",
            ..concrete
        }
        .system(&case.abstraction),
        concrete.system(&case.concrete),
        format!("refinement related: C refines A {{ relation {{ {relation} }} }}"),
        "refinement shown: C refines A;".to_owned(),
    ];
    lines.splice(2..2, constant);
    lines.extend(law);
    lines.extend(concrete.records());
    concrete.lines(lines)
}

#[derive(Clone, Copy)]
struct Printer<'a> {
    declarations: &'a Declarations,
    /// Of each variable of the concrete and of the abstract system, where the disguise packs them.
    packings: &'a [Vec<Packing>; 2],
    disguise: Disguise,
    system: &'static str,
    /// Whether names are written with their system's.
    qualifies: bool,
    /// The number of quantifiers around.
    depth: usize,
}

impl Printer<'_> {
    fn lines(&self, mut lines: Vec<String>) -> String {
        if self.disguise == Disguise::Mirrored {
            lines.reverse();
        }
        lines.join("\n")
    }

    fn range(&self) -> String {
        format!("0..{}", self.declarations.width - 1)
    }

    fn variables(&self, are_own: bool) -> impl Iterator<Item = usize> {
        let variables = &self.declarations.variables;
        let is_declared = move |variable: &Variable| {
            (variable.role == Role::Own) == are_own
                && variable.temporary.is_none()
                && !matches!(variable.role, Role::Gauge(_))
        };
        (0..variables.len()).filter(move |variable| is_declared(&variables[*variable]))
    }

    fn system(&self, system: &System) -> String {
        let mut members: Vec<_> = self
            .variables(false)
            .map(|variable| self.declaration(variable))
            .collect();
        members.extend(
            self.variables(false)
                .filter_map(|variable| self.initial_bounds(variable)),
        );
        members.extend(
            system
                .processes
                .iter()
                .enumerate()
                .map(|(number, process)| self.process(number, process)),
        );
        let mut open: Vec<&Statement> = system
            .processes
            .iter()
            .flat_map(|process| &process.body)
            .collect();
        while let Some(statement) = open.pop() {
            open.extend(statement.blocks().into_iter().flatten());
            if let Statement::Call(call) = statement {
                members.push(self.procedure(call));
            }
        }
        if system.behaviour != Term::True {
            members.push(format!(
                "behaviour told {{ {} }}",
                self.term(&system.behaviour)
            ));
        }
        members.push(format!("init {};", self.expr(&system.init)));
        members.push(format!("invariant {};", self.expr(&system.invariant)));
        members.push(format!("final M == {};", self.expr(&system.shown)));
        format!(
            "system {} {{\n  {}\n}}",
            self.system,
            self.lines(members).replace('\n', "\n  ")
        )
    }

    fn law(&self, term: &Term) -> String {
        let parameter = |variable| format!("{}: {}", self.name(variable), self.type_of(variable));
        let parameters: Vec<_> = self.variables(false).map(parameter).collect();
        format!(
            "law stated({}) {{ {} }}",
            parameters.join(", "),
            self.term(term)
        )
    }

    fn name(&self, variable: usize) -> String {
        if self.declarations.variables[variable].temporary.is_some() {
            return "t".to_owned();
        }
        let letters = if self.disguise == Disguise::Mirrored {
            "zyxwvuts"
        } else {
            "abcdefgh"
        };
        let letter = &letters[variable..=variable];
        if self.qualifies {
            format!("{}.{letter}", self.system)
        } else {
            letter.to_owned()
        }
    }

    fn is_unbounded(&self, variable: usize) -> bool {
        let variable = &self.declarations.variables[variable];
        let stays_bounded = match variable.role {
            Role::Shared | Role::Counter => true,
            Role::Own => variable.initial.is_some(),
            Role::Signal | Role::Gauge(_) => false,
        };
        self.disguise == Disguise::Unbounded
            && variable.sort == Sort::Number
            && stays_bounded
            && !variable.ends_at_constant
    }

    /// Turns a value into what a variable stores for it, and back.
    fn encoded(&self, variable: usize, value: String) -> String {
        let variable = &self.declarations.variables[variable];
        let is_mirrored = self.disguise == Disguise::Mirrored
            && self.system == "A"
            && variable.sort == Sort::Number
            && !variable.ends_at_constant;
        if is_mirrored {
            format!("({} - {value})", variable.values - 1)
        } else {
            value
        }
    }

    fn packing(&self, variable: usize) -> Packing {
        match self.disguise {
            Disguise::Packed => self.packings[usize::from(self.system == "A")][variable],
            _ => Packing::Plain,
        }
    }

    fn records(&self) -> impl Iterator<Item = String> {
        let record = |variable| {
            let scalar = self.scalar_type(variable);
            format!("type R{variable} = record {{ spare: 0..0, value: {scalar} }};")
        };
        self.variables(false)
            .filter(|_| self.disguise == Disguise::Packed)
            .map(record)
    }

    /// What a variable is given, for it to have this value.
    fn stored(&self, variable: usize, value: &Expr) -> String {
        let value = self.encoded(variable, self.expr(value));
        let values = self.declarations.variables[variable].values;
        self.packing(variable)
            .stored(&format!("R{variable}"), value, values)
    }

    fn read(&self, place: &Place) -> String {
        self.packing(place.variable).read(self.place(place))
    }

    fn type_of(&self, number: usize) -> String {
        let variable = &self.declarations.variables[number];
        let array = if variable.is_array {
            format!("array {} of ", self.range())
        } else {
            String::new()
        };
        array
            + &self
                .packing(number)
                .ty(&format!("R{number}"), self.scalar_type(number))
    }

    fn scalar_type(&self, number: usize) -> String {
        let variable = &self.declarations.variables[number];
        match variable.sort {
            Sort::Truth => "bool".to_owned(),
            _ if self.is_unbounded(number) => ["int", "nat"][number % 2].to_owned(),
            _ if variable.ends_at_constant => "0..K".to_owned(),
            _ => format!("0..{}", variable.values - 1),
        }
    }

    fn declaration(&self, number: usize) -> String {
        let variable = &self.declarations.variables[number];
        let keyword = if variable.role == Role::Signal {
            "signal"
        } else {
            "var"
        };
        let initialiser = variable.initial.map_or(String::new(), |value| {
            format!(
                " = {}",
                self.stored(number, &Expr::literal(variable.sort, value))
            )
        });
        format!(
            "{keyword} {}: {}{initialiser};",
            self.name(number),
            self.type_of(number)
        )
    }

    /// What the type of a variable with no initialiser would have said.
    fn initial_bounds(&self, number: usize) -> Option<String> {
        let variable = &self.declarations.variables[number];
        let cell = Place {
            variable: number,
            index: variable.is_array.then(|| Box::new(Expr::Bound(0))),
        };
        let is_needed = self.is_unbounded(number) && variable.initial.is_none();
        is_needed.then(|| {
            format!(
                "init forall j0 in {} :: {};",
                self.range(),
                self.bounds(&cell)
            )
        })
    }

    fn bounds(&self, place: &Place) -> String {
        let cell = self.place(place);
        format!(
            "0 <= {cell} && {cell} < {}",
            self.declarations.variables[place.variable].values
        )
    }

    fn process(&self, number: usize, process: &Process) -> String {
        let parameter = if process.is_family {
            format!("(i in {})", self.range())
        } else {
            String::new()
        };
        let own: String = self
            .variables(true)
            .map(|variable| self.declaration(variable) + " ")
            .collect();
        format!(
            "process p{number}{parameter} {{ {own}{} }}",
            self.block(&process.body)
        )
    }

    fn block(&self, block: &[Statement]) -> String {
        block
            .iter()
            .map(|statement| self.statement(statement))
            .collect::<Vec<_>>()
            .join("; ")
    }

    fn statement(&self, statement: &Statement) -> String {
        match statement {
            Statement::Await(c) => format!("await {}", self.expr(c)),
            Statement::Assert(c) => format!("assert {}", self.expr(c)),
            Statement::Havoc(place) if self.is_unbounded(place.variable) => {
                self.bounded_havoc(place)
            }
            Statement::Havoc(place) => format!("havoc {}", self.place(place)),
            Statement::Assign(place, value) => self.assignment(place, value),
            Statement::Atomic(block) => format!("atomic {{ {} }}", self.block(block)),
            Statement::If(arms) => format!("if {} fi", self.arms(arms)),
            Statement::Do(arms) => format!("do {} od", self.arms(arms)),
            Statement::IfElse(c, body, otherwise) => {
                format!("if {} fi", self.branches(c, body, otherwise))
            }
            Statement::Jump(Jump::Break, _) => "break".to_owned(),
            Statement::Jump(Jump::Continue, _) => "continue".to_owned(),
            Statement::Jump(Jump::Return, None) => "return".to_owned(),
            Statement::Jump(Jump::Return, Some(result)) => format!("return {}", self.expr(result)),
            Statement::Labelled(inner) => format!("here: {}", self.statement(inner)),
            Statement::For(last, body) => {
                format!("for k in 0..{} do {} od", self.expr(last), self.block(body))
            }
            Statement::Choose(last, c, body) => {
                format!(
                    "choose t in 0..{} where {} do {} od",
                    self.expr(last),
                    self.expr(c),
                    self.block(body)
                )
            }
            Statement::Declare(Mutability::Fixed, value, rest) => {
                format!("var t := {}; {}", self.expr(value), self.block(rest))
            }
            Statement::Declare(Mutability::Assignable, value, rest) => {
                format!(
                    "var {} := {}; {}",
                    self.typed_temporary(),
                    self.expr(value),
                    self.block(rest)
                )
            }
            Statement::Call(call) => self.call(call),
            Statement::Primitive(cell, value, primitive) => {
                let arguments = format!("{}, {}", self.read(cell), self.expr(value));
                match primitive {
                    Primitive::Cas(new, then) => format!(
                        "if cas({arguments}, {}) then {} fi",
                        self.expr(new),
                        self.block(then)
                    ),
                    Primitive::Swap(target) => {
                        format!("{} := swap({arguments})", self.read(target))
                    }
                    Primitive::FetchAdd(target) => {
                        format!("{} := fetch_add({arguments})", self.read(target))
                    }
                }
            }
        }
    }

    fn branches(&self, guard: &Expr, body: &[Statement], otherwise: &[Statement]) -> String {
        let rest = match otherwise {
            [Statement::IfElse(c, body, otherwise)] => {
                format!("elif {}", self.branches(c, body, otherwise))
            }
            _ => format!("else {}", self.block(otherwise)),
        };
        format!("{} then {} {rest}", self.expr(guard), self.block(body))
    }

    fn typed_temporary(&self) -> String {
        format!(
            "t: {}",
            self.type_of(self.declarations.temporary(Temporary::Named).variable)
        )
    }

    fn procedure(&self, call: &Call) -> String {
        let own = |variable| format!("var {}: {}, ", self.name(variable), self.type_of(variable));
        let own: String = self.variables(true).map(own).collect();
        let result = if matches!(call.usage, Usage::Alone) {
            ""
        } else {
            ": bool"
        };
        format!(
            "procedure f{}({own}{}){result} {{ {} }}",
            call.number,
            self.typed_temporary(),
            self.block(&call.body)
        )
    }

    fn call(&self, call: &Call) -> String {
        let own: String = self
            .variables(true)
            .map(|variable| self.name(variable) + ", ")
            .collect();
        let text = format!("f{}({own}{})", call.number, self.expr(&call.argument));
        match &call.usage {
            Usage::Alone => text,
            Usage::If(then) => format!("if {text} then {} fi", self.block(then)),
            Usage::Until(again) => format!("while !{text} do {} od", self.block(again)),
        }
    }

    fn gauge(&self, gauge: Gauge, index: Option<&Expr>) -> String {
        let system = if self.qualifies {
            format!("{}.", self.system)
        } else {
            String::new()
        };
        let instance = index.map(|index| format!("({})", self.expr(index)));
        let process = format!("{system}p0{}", instance.unwrap_or_default());
        match gauge {
            Gauge::Label => format!("{process}@here"),
            Gauge::Ended => format!("ended({process})"),
            Gauge::Deadlocked => format!("{system}deadlocked"),
            Gauge::Own(variable) => format!(
                "{process}.{}",
                Printer {
                    qualifies: false,
                    ..*self
                }
                .name(variable)
            ),
        }
    }

    fn assignment(&self, place: &Place, value: &Expr) -> String {
        let is_counter = self.declarations.variables[place.variable].role == Role::Counter;
        let value = match value {
            Expr::Binary(Operator::Remainder, operands)
                if is_counter && self.is_unbounded(place.variable) =>
            {
                &operands[0]
            }
            _ => value,
        };
        format!(
            "{} := {}",
            self.place(place),
            self.stored(place.variable, value)
        )
    }

    /// An element of an array is not read back, since that could take more permissions.
    fn bounded_havoc(&self, place: &Place) -> String {
        let cell = self.place(place);
        if place.index.is_none() {
            return format!("atomic {{ havoc {cell}; await {} }}", self.bounds(place));
        }
        let values = 0..self.declarations.variables[place.variable].values;
        let arms: Vec<_> = values
            .map(|value| format!("true -> {cell} := {value}"))
            .collect();
        format!("atomic {{ if {} fi }}", arms.join(" [] "))
    }

    fn arms(&self, arms: &[Arm]) -> String {
        let arms = arms
            .iter()
            .map(|(guard, body)| format!("{} -> {}", self.expr(guard), self.block(body)));
        arms.collect::<Vec<_>>().join(" [] ")
    }

    fn place(&self, place: &Place) -> String {
        if let Role::Gauge(gauge) = self.declarations.variables[place.variable].role {
            return self.gauge(gauge, place.index.as_deref());
        }
        let index = place
            .index
            .as_ref()
            .map(|index| format!("[{}]", self.expr(index)));
        self.name(place.variable) + &index.unwrap_or_default()
    }

    fn term(&self, term: &Term) -> String {
        let joined =
            |[g, h]: &[Term; 2], symbol| format!("({} {symbol} {})", self.term(g), self.term(h));
        match term {
            Term::True => "true".to_owned(),
            Term::Empty => "empty".to_owned(),
            Term::Finite => "finite".to_owned(),
            Term::Infinite => "infinite".to_owned(),
            Term::Length(operator, bound) => {
                format!("(len {} {})", symbol(*operator), self.expr(bound))
            }
            Term::Atom(modality, expr) => format!("{}({})", modal(*modality), self.expr(expr)),
            Term::Not(g) => format!("!{}", self.term(g)),
            Term::NonEmpty(g) => format!("nonempty({})", self.term(g)),
            Term::Omega(g) => format!("omega({})", self.term(g)),
            Term::And(both) => joined(both, "&&"),
            Term::Or(both) => match &both[0] {
                Term::Not(premise) => {
                    format!("({} ==> {})", self.term(premise), self.term(&both[1]))
                }
                _ => joined(both, "||"),
            },
            Term::Chop(both) => joined(both, ";"),
            Term::Quantified(quantifier, least, most, body) => {
                let word = keyword(*quantifier);
                let most = self.expr(most);
                let body = self.term(body);
                if self.disguise != Disguise::Unbounded || self.declarations.has_partial_claims {
                    return format!("({word} k: {least}..{most} :: {body})");
                }
                let connective = if *quantifier == Quantifier::Forall {
                    "==>"
                } else {
                    "&&"
                };
                format!("({word} k: int :: prev({least} <= k && k <= {most}) {connective} {body})")
            }
        }
    }

    fn expr(&self, expr: &Expr) -> String {
        match expr {
            Expr::Truth(truth) => truth.to_string(),
            Expr::Number(number) => number.to_string(),
            Expr::Parameter => "i".to_owned(),
            Expr::Bound(depth) => format!("j{depth}"),
            Expr::Observable => "M".to_owned(),
            Expr::Constant => "K".to_owned(),
            Expr::Witness => "k".to_owned(),
            Expr::Read(place) => self.encoded(place.variable, self.read(place)),
            Expr::Abstract(inner) => Printer {
                system: "A",
                ..*self
            }
            .expr(inner),
            Expr::Not(inner) => format!("!{}", self.expr(inner)),
            Expr::Binary(operator, both) => {
                format!(
                    "({} {} {})",
                    self.expr(&both[0]),
                    symbol(*operator),
                    self.expr(&both[1])
                )
            }
            Expr::Conditional(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.expr(part));
                format!("({condition} ? {then} : {otherwise})")
            }
            Expr::Quantified(quantifier, body) => {
                let word = keyword(*quantifier);
                let body = Printer {
                    depth: self.depth + 1,
                    ..*self
                }
                .expr(body);
                let binding = format!("j{} in {}", self.depth, self.range());
                match (self.disguise, quantifier) {
                    (Disguise::Packed, Quantifier::Forall) => {
                        format!("((count {binding} :: !{body}) == 0)")
                    }
                    (Disguise::Packed, Quantifier::Exists) => {
                        format!("((max {binding} :: {body} ? 1 : 0) == 1)")
                    }
                    _ => format!("({word} {binding} :: {body})"),
                }
            }
        }
    }
}

fn keyword(quantifier: Quantifier) -> &'static str {
    match quantifier {
        Quantifier::Forall => "forall",
        Quantifier::Exists => "exists",
    }
}

fn modal(modality: Modality) -> &'static str {
    match modality {
        Modality::Always => "always",
        Modality::Sometime => "sometime",
        Modality::Definitely => "definitely",
        Modality::Possibly => "possibly",
        Modality::Prev => "prev",
        Modality::Stable => "stable",
    }
}

fn symbol(operator: Operator) -> &'static str {
    match operator {
        Operator::Add => "+",
        Operator::Subtract => "-",
        Operator::Divide => "/",
        Operator::Remainder => "%",
        Operator::Equal => "==",
        Operator::Differ => "!=",
        Operator::Less => "<",
        Operator::AtMost => "<=",
        Operator::And => "&&",
        Operator::Or => "||",
        Operator::Implies => "==>",
    }
}
