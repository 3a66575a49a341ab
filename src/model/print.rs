//! The model in the language's own syntax, with only the parentheses that it needs.

use std::fmt::{Display, Formatter, Result};

use dashu_int::UBig;
use dashu_ratio::RBig;

use super::{
    BinaryOp, Comparison, Counting, Durations, Expr, ExprKind, Fold, Function, Indices, Place,
    Quantifier, Sort, Statement, StatementKind, Term, TermKind, Type, UnaryOp, Value, spell,
};

/// How tightly a form binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Quantified,
    Conditional,
    Iff,
    Implies,
    Or,
    And,
    Chop,
    Compare,
    Sum,
    Product,
    Unary,
    Atom,
}

trait Nested: Display {
    fn level(&self) -> Level;

    /// Its text where nothing looser than `least` may stand.
    fn at(&self, least: Level) -> String {
        if self.level() < least {
            format!("({self})")
        } else {
            self.to_string()
        }
    }
}

fn joined(items: impl Iterator<Item = String>, separator: &str) -> String {
    items.collect::<Vec<_>>().join(separator)
}

impl Value {
    /// As the user would write it. A real with no short decimal form is a fraction.
    pub fn show(&self, sort: &Sort) -> String {
        match (self, sort) {
            (Value::Bool(truth), _) => truth.to_string(),
            (Value::NegInf, _) => "-inf".to_owned(),
            (Value::PosInf, _) => "inf".to_owned(),
            (Value::Num(n), Sort::Enum(enumeration)) => {
                let member = usize::try_from(n.numerator())
                    .ok()
                    .and_then(|at| enumeration.members.get(at));
                member.cloned().unwrap_or_else(|| n.to_string())
            }
            (Value::Num(n), Sort::Real) => {
                decimal(n).unwrap_or_else(|| format!("{}.0/{}", n.numerator(), n.denominator()))
            }
            (Value::Num(n), _) => n.to_string(),
            (Value::Tuple(_) | Value::Seq(_) | Value::Set(_), _) => {
                let items = self.items().into_iter().enumerate();
                composed(sort, items.map(|(at, item)| item.show(sort.item(at))))
            }
        }
    }
}

/// The record, array or collection of a sort that has these items.
fn composed(sort: &Sort, items: impl Iterator<Item = String>) -> String {
    let items = joined(items, ", ");
    match sort {
        Sort::Record(record) => format!("{}({items})", record.name),
        Sort::Seq(_) => format!("seq({items})"),
        Sort::Set(_) => format!("set({items})"),
        _ => format!("[{items}]"),
    }
}

/// A whole number, a decimal or a fraction.
pub fn show_time(time: &RBig) -> String {
    decimal(time)
        .filter(|_| !time.is_int())
        .unwrap_or_else(|| time.to_string())
}

fn decimal(n: &RBig) -> Option<String> {
    let scaled = |places| n * RBig::from(UBig::from(10u8).pow(places));
    let places = (1..=20).find(|&places| scaled(places).is_int())?;
    let digits = scaled(places).numerator().to_string();
    let (sign, digits) = digits
        .strip_prefix('-')
        .map_or(("", digits.as_str()), |rest| ("-", rest));
    let digits = format!("{digits:0>width$}", width = places + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places);
    Some(format!("{sign}{whole}.{fraction}"))
}

impl Display for Type {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Type::Bool => f.write_str("bool"),
            Type::Int => f.write_str("int"),
            Type::Nat => f.write_str("nat"),
            Type::Real => f.write_str("real"),
            Type::XInt => f.write_str("xint"),
            Type::Range(lo, hi) => write!(f, "{lo}..{hi}"),
            Type::Between(lo, hi) => write!(f, "{}..{}", lo.at(Level::Sum), hi.at(Level::Sum)),
            Type::Enum(enumeration) => f.write_str(&enumeration.name),
            Type::Array(indices, element) => write!(f, "array {indices} of {element}"),
            Type::Record(record) => f.write_str(&record.name),
            Type::Seq(collection) => write!(f, "seq of {}", collection.element),
            Type::Set(collection) => write!(f, "set of {}", collection.element),
        }
    }
}

impl Display for Sort {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Sort::Bool => f.write_str("bool"),
            Sort::Int => f.write_str("int"),
            Sort::Real => f.write_str("real"),
            Sort::XInt => f.write_str("xint"),
            Sort::Enum(enumeration) => f.write_str(&enumeration.name),
            Sort::Array(indices, element) => write!(f, "array {indices} of {element}"),
            Sort::Record(record) => f.write_str(&record.name),
            Sort::Seq(element) => write!(f, "seq of {element}"),
            Sort::Set(element) => write!(f, "set of {element}"),
            Sort::Nothing => f.write_str("anything"),
        }
    }
}

impl Display for Indices {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Indices::Members(enumeration) => f.write_str(&enumeration.name),
            Indices::Symbolic(text) => f.write_str(text),
            _ => write!(f, "{}..{}", self.first(), self.first() + (self.count() - 1)),
        }
    }
}

impl Display for Fold {
    fn fmt(&self, f: &mut Formatter) -> Result {
        f.write_str(match self {
            Fold::Forall => "forall",
            Fold::Exists => "exists",
            Fold::Count => "count",
            Fold::Sum => "sum",
            Fold::Min => "min",
            Fold::Max => "max",
            Fold::Filter => "set",
        })
    }
}

impl Display for Comparison {
    fn fmt(&self, f: &mut Formatter) -> Result {
        f.write_str(match self {
            Comparison::Eq => "==",
            Comparison::Ne => "!=",
            Comparison::Lt => "<",
            Comparison::Le => "<=",
            Comparison::Gt => ">",
            Comparison::Ge => ">=",
        })
    }
}

impl Display for Quantifier {
    fn fmt(&self, f: &mut Formatter) -> Result {
        f.write_str(match self {
            Quantifier::Forall => "forall",
            Quantifier::Exists => "exists",
        })
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match self {
            Place::Scalar(symbol) => f.write_str(&symbol.name),
            Place::Element(array, indices) => {
                f.write_str(&spell(&array.name, &array.suffixes, indices))
            }
            Place::Whole(whole) => f.write_str(&whole.name),
        }
    }
}

/// An operator's spelling, its own level, and the least levels of its left and right operands.
fn notation(op: BinaryOp) -> (&'static str, Level, Level, Level) {
    match op {
        BinaryOp::Implies => ("==>", Level::Implies, Level::Or, Level::Implies),
        BinaryOp::Or => ("||", Level::Or, Level::Or, Level::And),
        BinaryOp::And => ("&&", Level::And, Level::And, Level::Compare),
        BinaryOp::Add => ("+", Level::Sum, Level::Sum, Level::Product),
        BinaryOp::Subtract => ("-", Level::Sum, Level::Sum, Level::Product),
        BinaryOp::Multiply => ("*", Level::Product, Level::Product, Level::Unary),
        BinaryOp::Divide => ("/", Level::Product, Level::Product, Level::Unary),
        BinaryOp::Remainder => ("%", Level::Product, Level::Product, Level::Unary),
        BinaryOp::Min => ("min", Level::Atom, Level::Quantified, Level::Quantified),
        BinaryOp::Max => ("max", Level::Atom, Level::Quantified, Level::Quantified),
    }
}

impl Nested for Expr {
    fn level(&self) -> Level {
        match &*self.kind {
            ExprKind::Literal(Value::Num(n)) if !n.is_int() && decimal(n).is_none() => {
                Level::Product
            }
            ExprKind::Literal(_) | ExprKind::Read(_) => Level::Atom,
            ExprKind::Unary(..) => Level::Unary,
            ExprKind::Binary(op, ..) => notation(*op).1,
            ExprKind::Compare(..) => Level::Compare,
            ExprKind::Conditional(..) => Level::Conditional,
            ExprKind::Apply(Function::Contains, _) => Level::Compare,
            ExprKind::Apply(Function::Join | Function::Without, _) => Level::Sum,
            ExprKind::Apply(..)
            | ExprKind::Fold {
                fold: Fold::Filter, ..
            } => Level::Atom,
            ExprKind::Quantified { .. } | ExprKind::Fold { .. } => Level::Quantified,
        }
    }
}

fn applied(function: &Function, arguments: &[Expr], sort: &Sort) -> String {
    let at = |position: usize, least| arguments[position].at(least);
    match function {
        Function::Compose => composed(sort, arguments.iter().map(Expr::to_string)),
        Function::Whole(name) | Function::Alias(name) => name.clone(),
        Function::Field(position) => match &arguments[0].sort {
            Sort::Record(record) => {
                format!("{}.{}", at(0, Level::Atom), record.fields[*position].name)
            }
            _ => at(0, Level::Atom),
        },
        Function::Element => format!("{}[{}]", at(0, Level::Atom), arguments[1]),
        Function::Size => format!("size({})", arguments[0]),
        Function::Head => format!("head({})", arguments[0]),
        Function::Tail => format!("tail({})", arguments[0]),
        Function::Contains => format!("{} in {}", at(1, Level::Sum), at(0, Level::Sum)),
        Function::Join => format!("{} + {}", at(0, Level::Sum), at(1, Level::Product)),
        Function::Without => format!("{} - {}", at(0, Level::Sum), at(1, Level::Product)),
        Function::Span(_) => format!("{}..{}", at(0, Level::Sum), at(1, Level::Sum)),
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> Result {
        match &*self.kind {
            ExprKind::Literal(value) => f.write_str(&value.show(&self.sort)),
            ExprKind::Read(place) => place.fmt(f),
            ExprKind::Apply(function, arguments) => {
                f.write_str(&applied(function, arguments, &self.sort))
            }
            ExprKind::Fold {
                fold,
                bound,
                over,
                body,
            } => {
                let binding = format!("{} in {} :: {body}", bound.name, over.at(Level::Sum));
                match fold {
                    Fold::Filter => write!(f, "{fold}({binding})"),
                    _ => write!(f, "{fold} {binding}"),
                }
            }
            ExprKind::Unary(UnaryOp::Not, a) => write!(f, "!{}", a.at(Level::Unary)),
            ExprKind::Unary(UnaryOp::Negate, a) => write!(f, "-{}", a.at(Level::Atom)),
            ExprKind::Binary(op, a, b) => match notation(*op) {
                (name, Level::Atom, ..) => write!(f, "{name}({a}, {b})"),
                (sign, _, left, right) => write!(f, "{} {sign} {}", a.at(left), b.at(right)),
            },
            ExprKind::Compare(op, a, b) => {
                write!(f, "{} {op} {}", a.at(Level::Sum), b.at(Level::Sum))
            }
            ExprKind::Conditional(c, a, b) => {
                write!(
                    f,
                    "{} ? {} : {}",
                    c.at(Level::Iff),
                    a.at(Level::Iff),
                    b.at(Level::Conditional)
                )
            }
            ExprKind::Quantified {
                quantifier,
                bound,
                lo,
                hi,
                body,
            } => {
                write!(
                    f,
                    "{quantifier} {} in {}..{} :: {body}",
                    bound.name,
                    lo.at(Level::Sum),
                    hi.at(Level::Sum)
                )
            }
        }
    }
}

impl Display for Counting {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let [lo, hi] = [&self.lo, &self.hi].map(|end| end.at(Level::Sum));
        write!(f, "for {} in {lo}..{hi}", self.counter.name)
    }
}

impl Display for Statement {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let choice = |arms: &[(Expr, Statement)]| {
            joined(
                arms.iter()
                    .map(|(guard, body)| format!("{guard} -> {body}")),
                " [] ",
            )
        };
        match &*self.kind {
            StatementKind::Await(c) => write!(f, "await {c}"),
            StatementKind::Assert(c) => write!(f, "assert {c}"),
            StatementKind::Assign(x, e) => write!(f, "{x} := {e}"),
            StatementKind::Havoc(x) => write!(f, "havoc {x}"),
            StatementKind::Atomic(body) => write!(f, "atomic {{ {body} }}"),
            StatementKind::Sequence(all) => {
                f.write_str(&joined(all.iter().map(Statement::to_string), "; "))
            }
            StatementKind::If(arms) => write!(f, "if {} fi", choice(arms)),
            StatementKind::Do(arms) => write!(f, "do {} od", choice(arms)),
            StatementKind::Region(region, body) => write!(f, "{} {{ {body} }}", region.heading()),
            StatementKind::Leave(region) => f.write_str(region.jump()),
            StatementKind::Repeat(body) => write!(f, "forever {{ {body} }}"),
            StatementKind::For(counting, body) => write!(f, "{counting} do {body} od"),
            StatementKind::Each(counter, over, body) => {
                write!(f, "for {} in {over} do {body} od", counter.name)
            }
            StatementKind::Delay(e) => write!(f, "delay {e}"),
            StatementKind::Within(e, body) => write!(f, "within {e} do {body} od"),
            StatementKind::Every(e, body) => write!(f, "every {e} do {body} od"),
            StatementKind::NoResult(name) => write!(f, "fault(no result of {name})"),
        }
    }
}

impl Display for Durations {
    /// A part with a negative coefficient goes on the right, where it was most likely written.
    fn fmt(&self, f: &mut Formatter) -> Result {
        let mut left = Vec::new();
        let mut right = Vec::new();
        for (factor, condition) in &self.parts {
            let measure = match &*condition.kind {
                ExprKind::Literal(Value::Bool(true)) => "len".to_owned(),
                _ => format!("dur({condition})"),
            };
            let (side, size) = match &*factor.kind {
                ExprKind::Literal(Value::Num(n)) if *n < RBig::ZERO => (&mut right, -n),
                ExprKind::Literal(Value::Num(n)) => (&mut left, n.clone()),
                _ => {
                    left.push(format!("{} * {measure}", factor.at(Level::Product)));
                    continue;
                }
            };
            side.push(match (size.numerator().is_one(), size.is_int()) {
                (true, true) => measure,
                (true, false) => format!("{measure} / {}", size.denominator()),
                (false, true) => format!("{size} * {measure}"),
                (false, false) => format!("{} * {measure}", Value::Num(size).show(&Sort::Real)),
            });
        }
        match &*self.bound.kind {
            ExprKind::Literal(Value::Num(n)) if n.is_zero() => {}
            ExprKind::Literal(Value::Num(n)) if n.is_int() => right.push(n.to_string()),
            _ => right.push(self.bound.at(Level::Product)),
        }
        let [left, right] = [left, right].map(|side| match side.is_empty() {
            true => "0".to_owned(),
            false => side.join(" + "),
        });
        write!(f, "{left} {} {right}", self.comparison)
    }
}

impl Nested for Term {
    fn level(&self) -> Level {
        match &*self.kind {
            TermKind::Quantified(..) | TermKind::Assign(..) => Level::Quantified,
            TermKind::Iff(..) => Level::Iff,
            TermKind::Implies(..) => Level::Implies,
            TermKind::Or(terms) if terms.len() > 1 => Level::Or,
            TermKind::And(terms) if terms.len() > 1 => Level::And,
            TermKind::Chop(terms) if terms.len() > 1 => Level::Chop,
            TermKind::Delay(_) | TermKind::Within(..) | TermKind::Every(..) => Level::And,
            TermKind::Length(..) | TermKind::Duration(_) => Level::Compare,
            _ => Level::Atom,
        }
    }
}

impl Term {
    /// Its text as an operand of any binary operator.
    pub fn operand(&self) -> String {
        self.at(Level::Compare)
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let list = |terms: &[Term], separator, least, none: &str| match terms {
            [] => none.to_owned(),
            [only] => only.at(Level::Atom),
            _ => joined(terms.iter().map(|term| term.at(least)), separator),
        };
        match &*self.kind {
            TermKind::Truth(truth) => truth.fmt(f),
            TermKind::Empty => f.write_str("empty"),
            TermKind::Finite => f.write_str("finite"),
            TermKind::Infinite => f.write_str("infinite"),
            TermKind::Length(op, e) => write!(f, "len {op} {}", e.at(Level::Sum)),
            TermKind::Duration(durations) => durations.fmt(f),
            TermKind::Delay(e) => write!(f, "quiet && len >= {}", e.at(Level::Sum)),
            TermKind::Within(e, g) => {
                write!(f, "len <= {} && {}", e.at(Level::Sum), g.at(Level::Compare))
            }
            TermKind::Every(e, g) => write!(
                f,
                "infinite && omega(len == {} && ({} ; quiet))",
                e.at(Level::Sum),
                g.at(Level::Chop)
            ),
            TermKind::Initially(c) => write!(f, "initially({c})"),
            TermKind::Always(c) => write!(f, "always({c})"),
            TermKind::Sometime(c) => write!(f, "sometime({c})"),
            TermKind::Definitely(c) => write!(f, "definitely({c})"),
            TermKind::Possibly(c) => write!(f, "possibly({c})"),
            TermKind::Prev(c) => write!(f, "prev({c})"),
            TermKind::Stable(all) => write!(
                f,
                "stable({})",
                joined(all.iter().map(Expr::to_string), ", ")
            ),
            TermKind::Before(g) => write!(f, "before({g})"),
            TermKind::NonEmpty(g) => write!(f, "nonempty({g})"),
            TermKind::Not(g) => write!(f, "!{}", g.at(Level::Unary)),
            TermKind::And(terms) => f.write_str(&list(terms, " && ", Level::Chop, "true")),
            TermKind::Or(terms) => f.write_str(&list(terms, " || ", Level::And, "false")),
            TermKind::Implies(g, h) => {
                write!(f, "{} ==> {}", g.at(Level::Or), h.at(Level::Implies))
            }
            TermKind::Iff(g, h) => {
                write!(f, "{} <==> {}", g.at(Level::Implies), h.at(Level::Implies))
            }
            TermKind::Chop(terms) => f.write_str(&list(terms, " ; ", Level::Compare, "empty")),
            TermKind::Omega(g) => write!(f, "omega({g})"),
            TermKind::Quantified(quantifier, k, g) => {
                write!(f, "{quantifier} {}: {} :: {g}", k.name, k.ty)
            }
            TermKind::Quiet => f.write_str("quiet"),
            TermKind::Region(..) if self.is_idle() => f.write_str("idle"),
            TermKind::Region(region, g) => write!(f, "{} ({g})", region.heading()),
            TermKind::Leave(region) => f.write_str(region.jump()),
            TermKind::Repeat(g) => write!(f, "forever({g})"),
            TermKind::For(counting, g) => write!(f, "{counting} ({g})"),
            TermKind::Eval(c) => write!(f, "eval({c})"),
            // The prime keeps the bound name apart from any of the user's.
            TermKind::Assign(x, e) => {
                write!(
                    f,
                    "exists k' :: eval({} == k') ; nonempty(step && always({x} == k'))",
                    e.at(Level::Sum)
                )
            }
            TermKind::Atomic(body) => write!(f, "nonempty(step {{ {body} }})"),
        }
    }
}
