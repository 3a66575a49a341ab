//! Types, and the cells that declarations make.

use std::sync::Arc;

use dashu_int::IBig;

use super::Checker;
use super::declared::NamedType;
use super::literals::integer;
use super::part::Part;
use super::scope::{Binding, Scope};
use crate::model::{
    Collection, FIRST_CAPACITY, Field, Indices, Record, Role, Sort, SymbolInfo, Type,
};
use crate::source::{Diagnostic, Span, limits, suggestion};
use crate::syntax::tree::{self, Constructor, Domain, Element, Group, Name, Range};

const BUILT_IN: [(&str, Type); 5] = [
    ("bool", Type::Bool),
    ("int", Type::Int),
    ("nat", Type::Nat),
    ("real", Type::Real),
    ("xint", Type::XInt),
];

/// How many types it is made of, and how deeply they nest.
fn measure(ty: &Type) -> (usize, usize) {
    let inner = ty.children().into_iter().map(measure);
    inner.fold((1, 0), |(count, depth), (more, below)| {
        (count + more, depth.max(below + 1))
    })
}

/// What to write in place of a type of another language.
fn foreign(name: &str) -> Option<&'static str> {
    Some(match name {
        "byte" => "a byte is the range `0..255`",
        "bit" => "a bit is the range `0..1`, or a `bool`",
        "seq" | "Seq" | "list" | "chan" => "a sequence is declared as `var s: seq of int;`",
        "set" | "Set" => "a set is declared as `var s: set of 0..3;`",
        _ => return None,
    })
}

impl Checker<'_> {
    pub(super) fn shape(&mut self, ty: &tree::Type, scope: &Scope) -> Option<Type> {
        let span = |constructor: &Constructor| match constructor {
            Constructor::Array(domain) => domain.span(),
            Constructor::Sequence(span) | Constructor::Set(span) => *span,
        };
        let outermost = ty.constructors.first().map(span);
        if let Some(span) = outermost {
            self.within(&limits::NESTING, ty.constructors.len(), span)?;
        }
        let indices = self.each(&ty.constructors, |this, constructor| match constructor {
            Constructor::Array(domain) => this.indices(domain, scope).map(Some),
            Constructor::Sequence(_) | Constructor::Set(_) => Some(None),
        });
        let element = match &ty.element {
            Element::Named(name) => self.nested(name.span, |this| this.named_type(name))?,
            Element::Range(range) => self.range_type(range, scope)?,
        };
        let layers = ty.constructors.iter().zip(indices?);
        let whole = layers.rfold(element, |element, layer| match layer {
            (_, Some(indices)) => Type::Array(indices, Arc::new(element)),
            (Constructor::Set(_), _) => Type::Set(Collection::new(element, FIRST_CAPACITY)),
            _ => Type::Seq(Collection::new(element, FIRST_CAPACITY)),
        });
        match outermost {
            Some(span) => self.within_limits(whole, span),
            None => Some(whole),
        }
    }

    /// Named types share their parts, so a short text can make a vast one.
    fn within_limits(&mut self, ty: Type, span: Span) -> Option<Type> {
        let (count, depth) = measure(&ty);
        self.within(&limits::NESTING, depth, span)?;
        self.count_nodes(count, span)?;
        Some(ty)
    }

    fn record(&mut self, name: &Name, groups: &[Group]) -> Option<Type> {
        self.distinct(groups.iter().flat_map(|group| &group.names));
        let types = self.each(groups, |this, group| {
            this.shape(&group.ty, &Scope::default())
        })?;
        let mut fields = Vec::new();
        for (group, ty) in groups.iter().zip(types) {
            for name in &group.names {
                fields.push(Field {
                    name: name.text.clone(),
                    span: name.span,
                    of: self.within_limits(ty.clone(), name.span)?,
                });
            }
        }
        if fields.is_empty() {
            return self.fail(name.span, "a record needs at least one field");
        }
        let record = Record {
            name: name.text.clone(),
            fields,
        };
        self.within_limits(Type::Record(Arc::new(record)), name.span)
    }

    /// Whether the name is that of a type, and not that of a collection too.
    pub(super) fn names_type(&self, name: &Name, scope: &Scope) -> bool {
        let text = name.text.as_str();
        let is_collection = match scope.get(text) {
            Some(Binding::Var(part) | Binding::Signal(part) | Binding::ReadOnly(part)) => {
                part.ty().collection().is_some()
            }
            Some(Binding::Argument(argument)) => argument.shape.collection().is_some(),
            Some(Binding::Value(value)) => matches!(value.sort, Sort::Seq(_) | Sort::Set(_)),
            _ => false,
        };
        let is_built_in = BUILT_IN.iter().any(|(word, _)| *word == text)
            && !self.globals.values.contains_key(text);
        !is_collection && (is_built_in || self.globals.types.contains_key(text))
    }

    /// Whether the name is that of a record, perhaps through other names. It resolves nothing, since a type that is
    /// called `min` may have a call of `min` in its bounds.
    pub(super) fn names_record(&self, name: &Name) -> bool {
        let named = |name: &Name| self.globals.types.get(name.text.as_str());
        let aliases = std::iter::successors(named(name), |known| match known {
            NamedType::Alias(tree::Type {
                constructors,
                element: Element::Named(other),
            }) if constructors.is_empty() => named(other),
            _ => None,
        });
        aliases.take(limits::NESTING.most).any(|known| {
            matches!(
                known,
                NamedType::Record(..) | NamedType::Known(Some(Type::Record(_)))
            )
        })
    }

    pub(super) fn named_type(&mut self, name: &Name) -> Option<Type> {
        let text = name.text.as_str();
        if let Some(&declared) = self.globals.type_names.get(text) {
            self.refer(name, declared, None);
        }
        let Some((&key, known)) = self.globals.types.get_key_value(text) else {
            return self.built_in_type(name);
        };
        let written = match known.clone() {
            NamedType::Known(ty) => return ty,
            NamedType::Resolving => {
                return self.fail(name.span, format!("`{text}` is defined in terms of itself"));
            }
            written => written,
        };
        self.globals.types.insert(key, NamedType::Resolving);
        let observing = std::mem::replace(&mut self.observing, false);
        let ty = match written {
            NamedType::Alias(ty) => self.shape(ty, &Scope::default()),
            NamedType::Record(name, fields) => self.record(name, fields),
            NamedType::Known(_) | NamedType::Resolving => None,
        };
        self.observing = observing;
        self.globals.types.insert(key, NamedType::Known(ty.clone()));
        ty
    }

    fn built_in_type(&mut self, name: &Name) -> Option<Type> {
        let text = name.text.as_str();
        if let Some((_, ty)) = BUILT_IN.into_iter().find(|(word, _)| *word == text) {
            return Some(ty);
        }
        let known = self
            .globals
            .types
            .keys()
            .copied()
            .chain(BUILT_IN.map(|(word, _)| word));
        let all = "the types are `bool`, `int`, `nat`, `real`, `xint`, ranges, enumerations, arrays, records, \
                   sequences and sets";
        let help = foreign(text)
            .map(str::to_owned)
            .or_else(|| suggestion(text, known))
            .unwrap_or_else(|| all.to_owned());
        self.reject(Diagnostic::error(name.span, format!("unknown type `{text}`")).with_help(help))
    }

    fn range_type(&mut self, range: &Range, scope: &Scope) -> Option<Type> {
        let bound = |this: &mut Self, end| {
            this.typed(end, &Sort::Int, scope)
                .and_then(|end| this.fixed(end, "a bound"))
        };
        let lo = bound(self, &range.lo);
        let hi = bound(self, &range.hi);
        let lo = lo?;
        let hi = hi?;
        match (integer(&lo), integer(&hi)) {
            (Some(lo), Some(hi)) if lo > hi => {
                self.symbolic.is_excluded = true;
                self.fail(range.span(), format!("the range {lo}..{hi} is empty"))
            }
            (Some(lo), Some(hi)) => Some(Type::Range(lo.clone(), hi.clone())),
            _ => {
                self.symbolic.ranges.push((lo.clone(), hi.clone()));
                Some(Type::Between(lo, hi))
            }
        }
    }

    /// The indices of an array, or the instances of a process. Their count saturates.
    pub(super) fn indices(&mut self, domain: &Domain, scope: &Scope) -> Option<Indices> {
        let span = domain.span();
        let wanted = "expected a range, the name of one, or an enumeration";
        let ty = match domain {
            Domain::Range(range) => self.range_type(range, scope)?,
            Domain::Members(whole) => match &*whole.kind {
                tree::ExprKind::Name(name)
                    if self.names_type(name, scope) || !self.is_value(name, scope) =>
                {
                    self.nested(span, |this| this.named_type(name))?
                }
                _ => {
                    let help = "give the first and the last, as in `0..3` or `0..N-1`";
                    return self.reject(Diagnostic::error(span, wanted).with_help(help));
                }
            },
        };
        match ty {
            Type::Range(lo, hi) => {
                let count = usize::try_from(hi - &lo + IBig::ONE).unwrap_or(usize::MAX);
                Some(Indices::From(lo, count))
            }
            Type::Enum(enumeration) => Some(Indices::Members(enumeration)),
            Type::Between(lo, hi) => self.symbolic_indices(lo, hi, span),
            other => self.fail(span, format!("{wanted}, found `{other}`")),
        }
    }

    pub(super) fn variable(
        &mut self,
        name: &Name,
        system: Option<&str>,
        ty: &Type,
        role: Role,
    ) -> Option<Part> {
        let system = system.map(str::to_owned);
        self.with_cells(&SymbolInfo {
            is_continuous: self.declares_continuous && role == Role::Cell,
            ..SymbolInfo::new(name.text.clone(), system, ty.clone(), role, name.span)
        })
    }

    /// The variable that is described as a whole, with a symbol for each of its cells.
    pub(super) fn with_cells(&mut self, whole: &SymbolInfo) -> Option<Part> {
        let SymbolInfo {
            ref ty, role, span, ..
        } = *whole;
        if role != Role::Bound {
            self.cells = self.cells.saturating_add(ty.size());
            self.within(&limits::CELLS, self.cells, span)?;
        }
        self.count_nodes(ty.size().saturating_mul(measure(ty).1.max(1)), span)?;
        if self.has_columns(ty, role) {
            return Some(self.with_columns(whole));
        }
        let mut admit = |cell: &str| self.count_text(cell.len(), span);
        Part::declare(whole, &mut admit)
    }
}
