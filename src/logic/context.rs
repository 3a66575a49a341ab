//! The owner of formulas and variables: a hash-consing table that is dropped with its claim.
//!
//! A [`Formula`] or a [`Var`] is a handle into the context of the thread that made it. Handles are
//! `Copy`, and operators such as `+` need no extra argument, so each thread names its context once:
//! [`Context::scope`] makes a new one, and [`Context::enter`] shares one with another thread.

use std::any::{Any, TypeId};
use std::cell::{Cell, RefCell};
use std::hash::BuildHasher;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, OnceLock, PoisonError};

use dashu_ratio::RBig;
use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::formula::{Bounds, Formula, Node, Operator, Stored};
use super::lowered::Lowered;
use super::var::{Domain, Var, VarInfo};
use crate::model::{Expr, Symbol};

const SHARDS: usize = 64;
/// A thread asks whether it is overdue once in so many uses of its context.
const USES_PER_CHECK: usize = 1 << 10;

/// The whole numbers below this are the same in every context, and need no look-up.
const SMALL_NUMBERS: usize = 256;

type Parts = Vec<Arc<VarInfo>>;

/// Nothing is removed from it, and an `Arc` keeps its address, so a handle lasts as long as it does.
pub struct Context {
    formulas: [Mutex<HashTable<Arc<Stored>>>; SHARDS],
    fresh: Mutex<Vec<Arc<VarInfo>>>,
    /// By the id and the size of the symbol, which has other variables at each capacity.
    of_symbols: Mutex<FxHashMap<(u64, usize), Parts>>,
    /// By the address of an expression, which its copy here keeps from being used again.
    lowered: Mutex<FxHashMap<usize, (Expr, Lowered)>>,
    /// What later stages keep of their work on its formulas: one value of each type.
    kept: Mutex<FxHashMap<TypeId, Box<dyn Any + Send>>>,
    /// Tells whether work in it has to stop.
    is_overdue: OnceLock<Box<dyn Fn() -> bool + Send + Sync>>,
}

/// What a thread unwinds with when it is interrupted.
struct Interrupt;

thread_local! {
    static CURRENT: RefCell<Option<Arc<Context>>> = RefCell::new(initial());
    static USES: Cell<usize> = const { Cell::new(0) };
}

/// Unit tests share one context, which is never dropped.
fn initial() -> Option<Arc<Context>> {
    static SHARED: LazyLock<Arc<Context>> = LazyLock::new(Context::new);
    cfg!(test).then(|| SHARED.clone())
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A reference to something that the current context owns.
fn handle<T>(owned: &Arc<T>) -> &'static T {
    // SAFETY: the context keeps it, and by the contract of `scope` no handle outlives the context.
    unsafe { &*Arc::as_ptr(owned) }
}

impl Context {
    fn new() -> Arc<Context> {
        Arc::new(Context {
            formulas: std::array::from_fn(|_| Mutex::default()),
            fresh: Mutex::default(),
            of_symbols: Mutex::default(),
            lowered: Mutex::default(),
            kept: Mutex::default(),
            is_overdue: OnceLock::new(),
        })
    }

    /// Does the work in a new context, which is freed once every thread has left it.
    ///
    /// # Safety
    /// No formula or variable that the work makes, nor a reference into one, may be used after it,
    /// but by a thread that has entered the context.
    pub unsafe fn scope<T>(work: impl FnOnce() -> T) -> T {
        Context::new().enter(work)
    }

    /// This thread's context, for another thread to enter.
    pub fn current() -> Arc<Context> {
        Context::with(Arc::clone)
    }

    pub fn enter<T>(self: Arc<Context>, work: impl FnOnce() -> T) -> T {
        struct Restore(Option<Arc<Context>>);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(self.0.take());
            }
        }
        let _outer = Restore(CURRENT.replace(Some(self)));
        work()
    }

    /// From now on, threads in this context are interrupted once `is_overdue` says so. It is the
    /// backstop for work on formulas that is too fine-grained to look at a budget.
    pub fn interrupt_when(is_overdue: impl Fn() -> bool + Send + Sync + 'static) {
        Context::with(|context| drop(context.is_overdue.set(Box::new(is_overdue))));
    }

    /// `None` if the work was interrupted. That unwinds it, as a panic would, but silently.
    pub fn unless_interrupted<T>(work: impl FnOnce() -> T) -> Option<T> {
        match catch_unwind(AssertUnwindSafe(work)) {
            Ok(result) => Some(result),
            Err(cause) if cause.is::<Interrupt>() => None,
            Err(cause) => resume_unwind(cause),
        }
    }

    fn with<T>(work: impl FnOnce(&Arc<Context>) -> T) -> T {
        let uses = USES.replace(USES.get().wrapping_add(1));
        CURRENT.with_borrow(|current| {
            let context = current
                .as_ref()
                .expect("formulas are made inside a context");
            if uses.is_multiple_of(USES_PER_CHECK)
                && context
                    .is_overdue
                    .get()
                    .is_some_and(|is_overdue| is_overdue())
            {
                resume_unwind(Box::new(Interrupt));
            }
            work(context)
        })
    }

    /// Works on the context's one value of a type, which may hold formulas. Other threads wait meanwhile.
    pub fn kept<T: Any + Default + Send, R>(work: impl FnOnce(&mut T) -> R) -> R {
        let context = Context::current();
        let mut kept = lock(&context.kept);
        let new = || Box::new(T::default()) as Box<dyn Any + Send>;
        let value = kept.entry(TypeId::of::<T>()).or_insert_with(new);
        work(value.downcast_mut().expect("it is kept under its own type"))
    }

    /// An expression's formulas, which are made the first time that they are asked for.
    pub(super) fn lowered(expr: &Expr, make: impl FnOnce() -> Lowered) -> Lowered {
        let key = Arc::as_ptr(&expr.kind) as usize;
        let context = Context::current();
        if let Some((_, known)) = lock(&context.lowered).get(&key) {
            return known.clone();
        }
        let entry = (expr.clone(), make());
        lock(&context.lowered).entry(key).or_insert(entry).1.clone()
    }

    /// A symbol's variables, which are made the first time that they are asked for.
    pub(super) fn vars_of(symbol: &Symbol, make: impl FnOnce() -> Vec<VarInfo>) -> Vec<Var> {
        Context::with(|context| {
            let mut known = lock(&context.of_symbols);
            let parts = known
                .entry((symbol.id, symbol.ty.size()))
                .or_insert_with(|| make().into_iter().map(Arc::new).collect());
            parts.iter().map(|part| Var(handle(part))).collect()
        })
    }
}

fn stored(node: Node) -> Stored {
    let (boolean, integer) = match &node {
        Node::Num(n) => (false, n.is_int()),
        Node::Var(var) => (
            var.domain == Domain::Bool,
            matches!(var.domain, Domain::Int { .. }),
        ),
        Node::Sum(constant, terms) => (
            false,
            constant.is_int() && terms.iter().all(|(k, t)| k.is_int() && t.is_integer()),
        ),
        Node::Arith(Operator::Ratio, ..) => (false, false),
        Node::Arith(Operator::Quotient, ..) => (false, true),
        Node::Arith(_, a, b) | Node::Ite(_, a, b) => (false, a.is_integer() && b.is_integer()),
        _ => (true, false),
    };
    Stored {
        vars: OnceLock::new(),
        bounds: Bounds::of(&node),
        hash: FxBuildHasher.hash_one(&node),
        node,
        boolean,
        integer,
    }
}

impl Formula {
    pub(super) fn intern(node: Node) -> Formula {
        static SMALL: LazyLock<[Stored; SMALL_NUMBERS]> =
            LazyLock::new(|| std::array::from_fn(|n| stored(Node::Num(n.into()))));
        if let Node::Num(number) = &node
            && number.is_int()
            && let Ok(small @ ..SMALL_NUMBERS) = usize::try_from(number.numerator())
        {
            return Formula(&SMALL[small]);
        }
        let hash = FxBuildHasher.hash_one(&node);
        Context::with(|context| {
            let mut shard = lock(&context.formulas[(hash >> 32) as usize % SHARDS]);
            let entry = shard.entry(hash, |known| known.node == node, |known| known.hash);
            Formula(handle(
                entry.or_insert_with(|| Arc::new(stored(node))).get(),
            ))
        })
    }

    /// These two are the same in every context.
    pub fn truth(value: bool) -> Formula {
        static BOTH: LazyLock<[Stored; 2]> =
            LazyLock::new(|| [false, true].map(|truth| stored(Node::Bool(truth))));
        Formula(&BOTH[usize::from(value)])
    }

    pub fn num(value: impl Into<RBig>) -> Formula {
        Formula::intern(Node::Num(value.into()))
    }

    pub fn var(var: Var) -> Formula {
        Formula::intern(Node::Var(var))
    }
}

impl Var {
    pub fn fresh(name: impl Into<String>, domain: Domain) -> Var {
        static NEXT: AtomicU64 = AtomicU64::new(1 << 62);
        let id = NEXT.fetch_add(1, Ordering::Relaxed);
        let info = Arc::new(VarInfo {
            id,
            name: name.into(),
            domain,
            symbol: None,
        });
        let var = Var(handle(&info));
        Context::with(|context| lock(&context.fresh).push(info));
        var
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_context_is_freed_when_its_scope_ends() {
        // SAFETY: only a weak reference to the context leaves the scope.
        let context = unsafe {
            Context::scope(|| {
                assert_eq!(Formula::num(2) + Formula::num(3), Formula::num(5));
                Arc::downgrade(&Context::current())
            })
        };
        assert!(context.upgrade().is_none());
    }

    #[test]
    fn endless_work_on_formulas_is_interrupted() {
        let count = || {
            (0..)
                .map(Formula::num)
                .find(|number| number.is_true())
                .is_some()
        };
        // SAFETY: no formula leaves the scope.
        let result = unsafe {
            Context::scope(|| {
                Context::interrupt_when(|| true);
                Context::unless_interrupted(count)
            })
        };
        assert_eq!(result, None);
    }

    #[test]
    fn threads_that_enter_one_context_make_the_same_formulas() {
        let x = Formula::var(Var::fresh("x", Domain::INT));
        let context = Context::current();
        let theirs = std::thread::spawn(move || context.enter(|| x + Formula::num(1)));
        assert_eq!(theirs.join().unwrap(), x + Formula::num(1));
    }
}
