//! How much memory this process has now, and how much the operating system lets it have.

use std::sync::LazyLock;

/// For threads that work on formulas, which they do by recursion.
const STACK: usize = 256 << 20;

/// The sizes of the process, in the order in which Linux lists them.
#[derive(Clone, Copy)]
enum Size {
    /// Of its address space.
    Mapped,
    Resident,
}

/// Zero where the system does not say, as only Linux does. The finders' own estimates then have to do.
fn bytes(size: Size) -> usize {
    let text = std::fs::read_to_string("/proc/self/statm").unwrap_or_default();
    // SAFETY: `sysconf` has no preconditions.
    let page = usize::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) }).unwrap_or(0);
    let pages = text.split(' ').nth(size as usize);
    page * pages.and_then(|pages| pages.parse().ok()).unwrap_or(0)
}

/// How many bytes the process has in memory.
pub fn resident() -> usize {
    bytes(Size::Resident)
}

/// Whether more than this part of a limited address space is in use. Near all of it, an allocation aborts.
pub fn has_mapped(part: f64) -> bool {
    address_limit().is_some_and(|limit| bytes(Size::Mapped) as f64 > part * limit as f64)
}

/// What `ulimit -v` has set.
fn address_limit() -> Option<usize> {
    static LIMIT: LazyLock<Option<usize>> = LazyLock::new(|| {
        let mut limit = libc::rlimit {
            rlim_cur: 0,
            rlim_max: 0,
        };
        // SAFETY: `getrlimit` writes only to the structure that it is given.
        let is_known = unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) } == 0;
        usize::try_from(limit.rlim_cur)
            .ok()
            .filter(|_| is_known && limit.rlim_cur != libc::RLIM_INFINITY)
    });
    *LIMIT
}

/// What one finder may have, if this much is asked for.
pub fn affordable(bytes: usize) -> usize {
    address_limit().map_or(bytes, |limit| bytes.min(limit / 5))
}

/// The size for a thread's stack. All of it counts against a limit on the address space.
pub fn stack_size() -> usize {
    address_limit().map_or(STACK, |limit| STACK.min(limit / 32))
}

/// For work that is about to allocate millions of small things, in threads that have yet to start.
///
/// glibc grows a thread's heap by a system call for each page, unless it is told to take more at once. The price is
/// about a tenth more memory in a large search, and that it is slow to give any back.
pub fn grow_heaps_in_large_steps() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if address_limit().is_none() {
        /// The whole of one such heap.
        const STEP: libc::c_int = 64 << 20;
        // SAFETY: `mallopt` has no preconditions.
        unsafe { libc::mallopt(libc::M_TOP_PAD, STEP) };
    }
}
