//! A file that has sizes: its templates, and the means to check it again for each instance.

use std::sync::Arc;

use dashu_int::IBig;

use super::Checker;
use super::literals::integer;
use super::scope::Binding;
use super::sizes::{allows, constraints, valuations};
use super::symbolic::{Bounds, Dependence, Symbolic};
use crate::model::{
    ClaimKind, Comparison, Expr, Generality, Refusal, Role, Setting, Sizing, Sort, Spec, Symbol,
    Template, Valuation, Value,
};
use crate::source::{Diagnostic, Source, Span, limits};
use crate::syntax::tree::Declaration;

/// With fewer processes than this, a search is enough.
const MANY_PROCESSES: usize = 6;

type Checked = Result<Spec, Vec<Diagnostic>>;

/// All that it takes to check a file.
#[derive(Clone)]
pub struct Parsed {
    source: Arc<Source>,
    declarations: Arc<Vec<Declaration>>,
    defines: Vec<(String, String)>,
}

impl Parsed {
    pub fn new(source: &Source, file: Vec<Declaration>, defines: &[(String, String)]) -> Parsed {
        Parsed {
            source: source.clone().into(),
            declarations: file.into(),
            defines: defines.to_vec(),
        }
    }

    pub fn checker(&self) -> Checker<'_> {
        let mut checker = Checker {
            defines: &self.defines,
            ..Checker::default()
        };
        checker.setting.source = self.source.clone();
        checker
    }

    /// Checks the file with a checker of its own, and then as often again as its sizes need.
    pub fn spec<'file>(&'file self, checker: &mut Checker<'file>) -> Checked {
        let checked = checker.file(&self.declarations);
        if !checker.symbolic.sizes.is_empty() {
            return self.for_every_size(checked, &checker.symbolic, &checker.setting);
        }
        let constants = large_constants(checker);
        let is_large = match &checked {
            Ok(spec) => spec.claims.iter().any(|claim| is_crowded(&claim.kind)),
            Err(errors) => matches!(&errors[..], [only] if is_too_large(only)),
        };
        let generalised = is_large.then(|| self.generalised(&constants, &checked));
        generalised.flatten().map_or(checked, Ok)
    }

    fn instance(&self, valuation: &Valuation) -> Result<Spec, Refusal> {
        let mut fixed = self.clone();
        let values = valuation.0.iter();
        let values = values.map(|(size, value)| (size.name.clone(), value.to_string()));
        fixed.defines.extend(values);
        let mut checker = fixed.checker();
        checker.symbolic.bounds = Bounds::Known;
        let checked = checker.file(&fixed.declarations);
        checked.map_err(|errors| match checker.symbolic.is_excluded {
            true => Refusal::Excluded(errors),
            false => Refusal::Errors(errors),
        })
    }

    /// The first instance that is not excluded. An error that the symbolic check lacks says which that is.
    fn least_instance(&self, valuations: &[Valuation], general: &[Diagnostic]) -> Checked {
        let mut failure = None;
        for valuation in valuations {
            match self.instance(valuation) {
                Ok(spec) => return Ok(spec),
                Err(Refusal::Excluded(errors)) => _ = failure.get_or_insert((valuation, errors)),
                Err(Refusal::Errors(errors)) => {
                    failure = Some((valuation, errors));
                    break;
                }
            }
        }
        let Some((valuation, mut errors)) = failure else {
            return Err(general.to_vec());
        };
        for error in &mut errors {
            if general.iter().all(|other| other.span != error.span) {
                error.message += &format!(", when {valuation}");
            }
        }
        Err(errors)
    }

    fn for_every_size(&self, general: Checked, symbolic: &Symbolic, setting: &Setting) -> Checked {
        let sizes = symbolic.ordered_sizes();
        let (valuations, generality) = valuations(&sizes, &constraints(setting, &sizes));
        let mut errors = general.as_ref().err().cloned().unwrap_or_default();
        if valuations.is_empty() && errors.is_empty() {
            let name = &sizes[0].name;
            let message = format!("no value of `{name}` was found that the `where` clauses allow");
            errors.push(Diagnostic::error(sizes[0].span, message));
        }
        let least = self.least_instance(&valuations, &errors)?;
        Ok(self.sized(least, general, symbolic, valuations, generality))
    }

    /// `spec` is an instance. Those of its claims that have nothing to do with sizes are replaced by the general ones.
    fn sized(
        &self,
        mut spec: Spec,
        general: Checked,
        symbolic: &Symbolic,
        valuations: Vec<Valuation>,
        generality: Generality,
    ) -> Spec {
        let on_line = |span: Span| self.source.position(span.start).0;
        let is_own = matches!(generality, Generality::Fixed(_));
        let template = |(at, dependence): (usize, &Dependence)| match (&general, dependence) {
            (Ok(general), Dependence::Template) => Some(Ok(Template {
                setting: general.setting.clone(),
                sizes: symbolic.ordered_sizes(),
                axes: symbolic.axes.clone(),
                claim: general.claims[at].kind.clone(),
            })),
            (_, Dependence::Instances(span, what)) => Some(Err(format!(
                "the method does not cover {what} (line {})",
                on_line(*span)
            ))),
            _ => None,
        };
        let templates: Vec<_> = match &general {
            Ok(_) => symbolic
                .of_claims
                .iter()
                .enumerate()
                .map(template)
                .collect(),
            Err(errors) => {
                let Diagnostic { message, span, .. } = &errors[0];
                let why = format!(
                    "line {} can be checked only for given sizes ({message})",
                    on_line(*span)
                );
                vec![Some(Err(why)); spec.claims.len()]
            }
        };
        if let Some(general) = general.ok().filter(|_| !is_own) {
            spec.setting = general.setting;
            let both = spec.claims.iter_mut().zip(general.claims);
            for ((own, general), template) in both.zip(&templates) {
                if template.is_none() {
                    *own = general;
                }
            }
        }
        let parsed = self.clone();
        let instantiate = move |valuation: &Valuation| parsed.instance(valuation);
        spec.sizing = Some(Arc::new(Sizing {
            templates,
            valuations,
            generality,
            instantiate: Box::new(instantiate),
        }));
        spec
    }

    /// A check in which these constants are symbolic, whatever their values.
    fn without_values(&self, names: Vec<String>) -> (Checked, Symbolic) {
        let mut checker = self.checker();
        checker.symbolic.generalised = names;
        (checker.file(&self.declarations), checker.symbolic)
    }

    /// The spec with templates beside its claims, if some of the constants bound families.
    fn generalised(&self, constants: &[(String, IBig)], fixed: &Checked) -> Option<Spec> {
        if constants.is_empty() {
            return None;
        }
        let all = constants.iter().map(|(name, _)| name.clone());
        let (_, trial) = self.without_values(all.collect());
        let names = Vec::from_iter(trial.family_sizes.iter().map(|size| size.name.clone()));
        if names.is_empty() {
            return None;
        }
        let (general, symbolic) = self.without_values(names.clone());
        let general = general.ok()?;
        let sizes = symbolic.ordered_sizes();
        let value = |size: &Symbol| {
            let (_, value) = constants.iter().find(|(name, _)| *name == size.name)?;
            Some((size.clone(), value.clone()))
        };
        let actual = Valuation(sizes.iter().map(value).collect::<Option<_>>()?);
        let constraints = constraints(&general.setting, &sizes);
        let ranges = symbolic.ranges.iter();
        let filled = ranges.map(|(lo, hi)| lo.compared(Comparison::Le, hi));
        let demands: Vec<Expr> = filled.chain(constraints.clone()).collect();
        if sizes.len() != names.len() || !allows(&demands, &actual) {
            return None;
        }
        // With no instance to expand, nothing shows that a range has values at every index.
        let varies = |demand: &Expr| demand.mentions(&|symbol| symbol.role != Role::Constant);
        if fixed.is_err() && demands.iter().any(varies) {
            return None;
        }
        let (valuations, _) = valuations(&sizes, &constraints);
        let (instance, generality) = match fixed {
            Ok(spec) => (spec.clone(), Generality::Fixed(actual.clone())),
            Err(errors) => (
                self.least_instance(&valuations, &[]).ok()?,
                Generality::Vast(actual.clone(), errors[0].clone()),
            ),
        };
        let mut spec = self.sized(instance, Ok(general), &symbolic, valuations, generality);
        if fixed.is_err() {
            // The claims that have no template are about these values alone.
            let has_value = |(size, value): (Symbol, IBig)| {
                let value = Expr::literal(Value::int(value), Sort::Int, size.span);
                Expr::symbol(&size, size.span).compared(Comparison::Eq, &value)
            };
            let assumptions = &mut spec.setting.assumptions;
            assumptions.extend(actual.0.into_iter().map(has_value));
        }
        Some(spec)
    }
}

fn is_crowded(claim: &ClaimKind) -> bool {
    matches!(claim, ClaimKind::System(system) if system.processes.len() >= MANY_PROCESSES)
}

fn is_too_large(error: &Diagnostic) -> bool {
    let limits = [limits::INSTANCES, limits::CELLS, limits::EXPANSION];
    let mut limits = limits.iter();
    limits.any(|limit| limit.passed(error.span) == *error)
}

/// The integer constants that are large enough to make many processes, with their values.
fn large_constants(checker: &Checker) -> Vec<(String, IBig)> {
    let large = |(name, binding): (&&str, &Option<Binding>)| {
        let Some(Binding::Value(value)) = binding else {
            return None;
        };
        let number = integer(value).filter(|_| value.sort == Sort::Int)?;
        let is_large = *number >= IBig::from(MANY_PROCESSES / 2);
        let is_written = checker.is_plain_number(name);
        (is_large && is_written).then(|| ((*name).to_owned(), number.clone()))
    };
    checker.globals.resolved.iter().filter_map(large).collect()
}
