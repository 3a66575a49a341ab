//! How much memory this process has now, and how much the operating system lets it have.

/// For threads that work on formulas, which they do by recursion.
const STACK: usize = 256 << 20;

#[derive(Clone, Copy, Default)]
pub struct Usage {
    /// Bytes in memory.
    pub resident: usize,
    /// Bytes of address space.
    pub mapped: usize,
}

impl Usage {
    /// All zeros where the system does not say, as only Linux does. The finders' own estimates then
    /// have to do.
    pub fn now() -> Usage {
        let text = std::fs::read_to_string("/proc/self/statm").unwrap_or_default();
        // SAFETY: `sysconf` has no preconditions.
        let page = usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).unwrap_or(0);
        let mut sizes = text
            .split(' ')
            .map(|pages| page * pages.parse().unwrap_or(0));
        let mapped = sizes.next().unwrap_or(0);
        Usage {
            mapped,
            resident: sizes.next().unwrap_or(0),
        }
    }

    /// Whether the address space is so nearly used up that one more large allocation may abort.
    pub fn is_near_limit(self) -> bool {
        address_limit().is_some_and(|limit| self.mapped > limit / 4 * 3)
    }
}

/// Whether hardly any of the address space is left. Finders give up before that.
pub fn is_nearly_spent() -> bool {
    address_limit().is_some_and(|limit| Usage::now().mapped > limit / 8 * 7)
}

/// What `ulimit -v` sets.
fn address_limit() -> Option<usize> {
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: `getrlimit` writes only to the structure that it is given.
    let is_known = unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) } == 0;
    usize::try_from(limit.rlim_cur)
        .ok()
        .filter(|_| is_known && limit.rlim_cur != libc::RLIM_INFINITY)
}

/// What one finder may have, if this much is asked for.
pub fn affordable(bytes: usize) -> usize {
    address_limit().map_or(bytes, |limit| bytes.min(limit / 5))
}

/// The size for a thread's stack. All of it counts against a limit on the address space.
pub fn stack_size() -> usize {
    address_limit().map_or(STACK, |limit| STACK.min(limit / 32))
}
