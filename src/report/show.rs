//! What a spec means: its terms, and the obligations of its claims.

use super::names::Named;
use super::qualify::qualified;
use super::text::{WIDTH, hang, pad};
use crate::model::{
    Axes, Axis, ClaimKind, Concurrency, Evidence, Expr, ExprKind, Generality, Spec, Symbol, System,
    Term, TermKind, Time, Type, shown,
};
use crate::verdict::ObligationKind;

pub fn show(spec: &Spec) -> String {
    let setting = &spec.setting;
    let time = if setting.time == Time::Dense {
        "dense"
    } else {
        "discrete"
    };
    let concurrency = if setting.concurrency == Concurrency::True {
        "true"
    } else {
        "interleaved"
    };
    let heading = format!("time {time}, concurrency {concurrency}\n");
    let mut page = Page(heading, Axes::default());
    page.symbols(0, "const", &setting.constants);
    page.conditions(0, "where", &setting.assumptions);
    page.symbols(0, "observable", &setting.observables);
    let sizing = spec.sizing.as_deref();
    let sizing = sizing.filter(|own| !matches!(own.generality, Generality::Fixed(_)));
    for (at, claim) in spec.own_claims().iter().enumerate() {
        let kind = match sizing.and_then(|own| own.templates[at].as_ref()) {
            Some(Ok(template)) => {
                page.1 = template.axes.clone();
                &template.claim
            }
            Some(Err(why)) => {
                page.0.push('\n');
                page.line(0, &format!("// This is the least instance, since {why}."));
                page.0.pop();
                &claim.kind
            }
            None => &claim.kind,
        };
        page.0 += &format!("\n{} {}", kind.name(), claim.name);
        match kind {
            ClaimKind::System(system) => page.system(system),
            ClaimKind::Refinement {
                concrete,
                abstraction,
                evidence,
            } => {
                page.0 += &format!(": {} refines {}\n", concrete.name, abstraction.name);
                if let Evidence::Histories(_) = evidence {
                    for object in [concrete, abstraction] {
                        page.line(2, &format!("object {}", object.name));
                        page.members(object);
                    }
                }
                let evidence = match evidence {
                    Evidence::Relation(relation) => {
                        &Evidence::Relation(qualified(relation, concrete, abstraction))
                    }
                    other => other,
                };
                page.refinement(spec, &concrete.name, &abstraction.name, evidence);
            }
            ClaimKind::Law { parameters, term } => page.law(parameters, term),
            ClaimKind::Property { system, term } => page.property(&system.name, term),
        }
    }
    page.0
}

/// The text so far, and the axes of any template.
struct Page(String, Axes);

fn ranging(axis: &Axis) -> String {
    match &axis.index.ty {
        Type::Enum(enumeration) => format!("{} in {}", axis.index.name, enumeration.name),
        _ => format!("{} in {}..{}", axis.index.name, axis.lo, axis.hi),
    }
}

impl Page {
    fn line(&mut self, indent: usize, text: &str) {
        self.0 += &format!("{:indent$}{}\n", "", hang(text, indent + 4));
    }

    fn symbols<'a>(&mut self, indent: usize, keyword: &str, symbols: &'a [Symbol]) {
        let declared = |symbol: &'a Symbol| match &symbol.record {
            Some(record) => (record.name.as_str(), record.sort.to_string()),
            None => {
                let axes = self.1.of_cell(symbol).iter();
                let axes = String::from_iter(axes.map(|axis| format!(", for {}", ranging(axis))));
                (symbol.name.as_str(), format!("{}{axes}", symbol.ty))
            }
        };
        let mut all: Vec<_> = symbols.iter().map(declared).collect();
        all.dedup();
        for run in all.chunk_by(|a, b| a.1 == b.1) {
            let names: Vec<_> = run.iter().map(|(name, _)| *name).collect();
            self.line(
                indent,
                &format!("{keyword} {}: {}", names.join(", "), run[0].1),
            );
        }
    }

    fn conditions(&mut self, indent: usize, keyword: &str, conditions: &[Expr]) {
        conditions
            .iter()
            .for_each(|condition| self.line(indent, &format!("{keyword} {condition}")));
    }

    fn obligations(&mut self, obligations: &[(ObligationKind, &str)]) {
        self.line(2, "obligations");
        for (kind, meaning) in obligations {
            let indent = if matches!(kind, ObligationKind::Exists | ObligationKind::Implies) {
                6
            } else {
                4
            };
            self.0 += &format!(
                "{:indent$}{}{}\n",
                "",
                pad(kind.name(), 16 - indent),
                hang(meaning, 16)
            );
        }
    }

    fn members(&mut self, system: &System) {
        self.symbols(2, "var", &system.vars);
        // A rate, and that it starts at 0, come with the declaration of its signal.
        let signals = system.signals.iter().filter(|cell| cell.rate_of.is_none());
        let (continuous, signals): (Vec<_>, Vec<_>) =
            signals.cloned().partition(|cell| cell.is_continuous);
        self.symbols(2, "signal", &signals);
        self.symbols(2, "continuous", &continuous);
        let initialisers = system.initialisers.iter();
        let initialisers = Vec::from_iter(initialisers.filter(|(cell, _)| cell.rate_of.is_none()));
        if !initialisers.is_empty() {
            let mut known = Vec::new();
            let mut others = Vec::new();
            for (cell, value) in initialisers {
                match &*value.kind {
                    ExprKind::Literal(constant) => known.push((cell, constant)),
                    _ => others.push(format!("{} == {value}", cell.name)),
                }
            }
            let known = shown(known)
                .into_iter()
                .map(|own| format!("{} == {}", own.name, own.text()));
            let values: Vec<_> = known.chain(others).collect();
            self.line(2, &format!("init {}", values.join(" && ")));
        }
        self.conditions(2, "init", &system.init);
        self.conditions(2, "invariant", &system.invariants);
        self.conditions(2, "reachable", &system.reachable);
        self.conditions(2, "final", &system.finals);
        for (position, process) in system.processes.iter().enumerate() {
            let axis = self.1.of_process(system, position);
            let family = axis.map_or(String::new(), |own| format!("({})", ranging(own)));
            let declaration = process.fairness.declaration();
            self.line(2, &format!("{declaration} {}{family}", process.name));
            self.symbols(4, "var", &process.locals);
            self.term(4, "", &process.term);
        }
        for behaviour in &system.behaviours {
            self.line(2, &format!("behaviour {}", behaviour.name));
            self.term(4, "", &behaviour.term);
        }
    }

    fn system(&mut self, system: &System) {
        self.0.push('\n');
        self.members(system);
        let all = [
            (
                ObligationKind::Invariant,
                "the invariants hold initially and throughout every behaviour",
            ),
            (ObligationKind::Assert, "no assertion fails"),
            (
                ObligationKind::Defined,
                "no store leaves its type, no index its array or sequence, and no divisor is zero",
            ),
            (
                ObligationKind::Reachable,
                "each such condition is true at some time of some behaviour",
            ),
        ];
        self.obligations(&all[..all.len() - usize::from(system.reachable.is_empty())]);
    }

    fn refinement(&mut self, spec: &Spec, concrete: &str, abstraction: &str, evidence: &Evidence) {
        let inclusion =
            format!("{abstraction} shows every pair of observations that {concrete} shows");
        let defined = format!("{concrete} is defined");
        match evidence {
            Evidence::Relation(relation) => {
                self.line(2, "relation");
                self.term(4, "", relation);
                self.obligations(&[
                    (
                        ObligationKind::Init,
                        &format!(
                            "each initial state of {concrete} is related to one of {abstraction}"
                        ),
                    ),
                    (
                        ObligationKind::Simulation,
                        &format!("each behaviour of {concrete} is related to one of {abstraction}"),
                    ),
                    (
                        ObligationKind::Exists,
                        &format!("some stream of {abstraction}'s cells keeps the relation"),
                    ),
                    (
                        ObligationKind::Implies,
                        &format!("every such stream is a behaviour of {abstraction}"),
                    ),
                    (
                        ObligationKind::Final,
                        &format!("{abstraction}'s final allows what {concrete}'s allows"),
                    ),
                    (
                        ObligationKind::Defined,
                        &format!("{defined}, and so is the relation"),
                    ),
                ]);
            }
            Evidence::Chain(links) => {
                let names: Vec<_> = links
                    .iter()
                    .map(|&link| spec.claims[link].name.as_str())
                    .collect();
                self.obligations(&[(
                    ObligationKind::Inclusion,
                    &format!("{inclusion}, by {}", names.join(", ")),
                )]);
            }
            Evidence::Histories(clients) => {
                let invariant = format!("{concrete} keeps its invariants");
                let linearizable = format!(
                    "each history of {concrete} is one of {abstraction}, for {}",
                    clients.bounds()
                );
                let mut all = vec![
                    (ObligationKind::Linearizable, linearizable.as_str()),
                    (ObligationKind::Invariant, &invariant),
                    (ObligationKind::Assert, "no assertion fails"),
                    (ObligationKind::Defined, &defined),
                ];
                all.extend(
                    clients
                        .progress
                        .map(|(own, _)| (ObligationKind::Progress, own.meaning())),
                );
                self.obligations(&all);
            }
            Evidence::Observations => {
                self.obligations(&[
                    (ObligationKind::Inclusion, &inclusion),
                    (ObligationKind::Defined, &defined),
                ]);
            }
        }
    }

    fn property(&mut self, system: &str, term: &Term) {
        self.0 += &format!(" of {system}\n");
        self.term(2, "", term);
        self.obligations(&[
            (
                ObligationKind::Holds,
                &format!("the term holds on every infinite behaviour of {system}"),
            ),
            (
                ObligationKind::Defined,
                &format!("{system} is defined, and so is the term"),
            ),
        ]);
    }

    fn law(&mut self, parameters: &[Symbol], term: &Term) {
        self.0.push('\n');
        self.symbols(2, "signal", parameters);
        self.term(2, "", term);
        self.obligations(&[
            (
                ObligationKind::Valid,
                "the term holds on every interval of every stream",
            ),
            (
                ObligationKind::Defined,
                "no index leaves its array, and no divisor is zero",
            ),
        ]);
    }

    /// Writes a term that is too long for a line with an operand on each. `lead` is the operator before it.
    fn term(&mut self, indent: usize, lead: &str, term: &Term) {
        if let (TermKind::Or(_) | TermKind::And(_) | TermKind::Chop(_), [only]) =
            (&*term.kind, &term.children()[..])
        {
            return self.term(indent, lead, only);
        }
        let flat = term.to_string();
        let heading = match &*term.kind {
            TermKind::Region(region, _) => format!("{} (", region.heading()),
            TermKind::For(counting, _) => format!("{counting} ("),
            TermKind::Within(bound, _) => format!("(len <= {bound} && ("),
            TermKind::Every(period, _) => format!("(infinite && omega(len == {period} && ("),
            _ => String::new(),
        };
        let (open, operator) = match &*term.kind {
            // Past half the width, more indentation would help nobody.
            _ if indent + lead.len() + flat.len() + 2 <= WIDTH || indent > WIDTH / 2 => ("", ""),
            TermKind::Chop(_) => ("(", "; "),
            TermKind::Or(_) => ("(", "|| "),
            TermKind::And(_) => ("(", "&& "),
            TermKind::Implies(..) => ("(", "==> "),
            TermKind::Iff(..) => ("(", "<==> "),
            TermKind::Omega(_) => ("omega(", ""),
            TermKind::Repeat(_) => ("forever(", ""),
            TermKind::Region(..)
            | TermKind::For(..)
            | TermKind::Within(..)
            | TermKind::Every(..) => (heading.as_str(), ""),
            _ => ("", ""),
        };
        let is_operand = !lead.is_empty();
        if open.is_empty() {
            let flat = if is_operand { term.operand() } else { flat };
            let column = indent + lead.len() + 2;
            let pieces: Vec<_> = match &*term.kind {
                TermKind::Assign(..) if column + flat.len() > WIDTH => {
                    flat.split_inclusive(" ;").collect()
                }
                _ => vec![&flat],
            };
            let pieces: Vec<_> = pieces.iter().map(|piece| hang(piece, column)).collect();
            self.0 += &format!(
                "{:indent$}{lead}{}\n",
                "",
                pieces.join(&format!("\n{:column$}", ""))
            );
            return;
        }
        let bracketed = is_operand || operator.is_empty();
        if bracketed {
            self.0 += &format!("{:indent$}{lead}{open}\n", "");
        }
        let inner = if bracketed {
            indent + lead.len() + 2
        } else {
            indent
        };
        let blank = " ".repeat(operator.len());
        for (at, child) in term.children().into_iter().enumerate() {
            self.term(inner, if at == 0 { &blank } else { operator }, child);
        }
        if bracketed {
            let close = match &*term.kind {
                TermKind::Within(..) => "))",
                TermKind::Every(..) => "; quiet)))",
                _ => ")",
            };
            self.line(indent + lead.len(), close);
        }
    }
}
