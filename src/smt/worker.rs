//! Z3 runs in a process of its own, so that a crash, a hang or a glut of memory costs one obligation only.
//! A request is SMT-LIB text, and a reply is what Z3 printed. Each ends with a zero byte.

use std::ffi::{CStr, CString};
use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use crate::budget::{Budget, Stop};

/// The variable that tunes glibc's allocator. Other C libraries ignore it.
const TUNABLES: &str = "GLIBC_TUNABLES";

/// Answers requests until standard input closes, as it does when the parent dies.
pub fn serve() {
    // A solver that is stopped would not see its input close.
    #[cfg(target_os = "linux")]
    // SAFETY: this request takes only a signal's number.
    unsafe {
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL)
    };
    let mut output = std::io::stdout().lock();
    // An empty first reply says that it may be stopped from now on.
    drop(output.write_all(&[0]).and_then(|()| output.flush()));

    let (sender, requests) = channel();
    std::thread::spawn(move || {
        for request in std::io::stdin().lock().split(0).map_while(Result::ok) {
            drop(sender.send(request));
        }
        // SAFETY: `_exit` has no preconditions. Unlike `exit` it runs no destructors under a busy Z3.
        unsafe { libc::_exit(0) }
    });
    let context = z3::Context::thread_local();
    for request in requests {
        let Ok(text) = CString::new(request) else {
            return;
        };
        // SAFETY: the context is alive, and the reply is a C string that lasts until the next call on it.
        let reply = unsafe {
            CStr::from_ptr(z3_sys::Z3_eval_smtlib2_string(
                context.get_z3_context(),
                text.as_ptr(),
            ))
        };
        if output
            .write_all(reply.to_bytes_with_nul())
            .and_then(|()| output.flush())
            .is_err()
        {
            return;
        }
    }
}

/// A language server may outlive its binary, which an upgrade replaces. Linux then names a path that does not
/// exist, but still runs the old file through `/proc`.
fn own_binary() -> std::io::Result<PathBuf> {
    let path = std::env::current_exe()?;
    let is_gone = cfg!(target_os = "linux") && !path.exists();
    Ok(if is_gone {
        "/proc/self/exe".into()
    } else {
        path
    })
}

pub struct Worker {
    child: Child,
    input: ChildStdin,
    replies: Receiver<Vec<u8>>,
    /// Whether it will die with its parent, even if it is stopped then.
    is_tied: Arc<AtomicBool>,
}

impl Worker {
    pub fn start(budget: &Budget) -> Result<Worker, Stop> {
        let failed = |error: std::io::Error| {
            Stop::Solver(format!("the solver could not be started: {error}"))
        };
        let mut command = Command::new(own_binary().map_err(failed)?);
        command
            .arg("solver")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        // Z3 starts by filling tables of many megabytes, and in small pages most of its start is page faults.
        if std::env::var_os(TUNABLES).is_none() {
            command.env(TUNABLES, "glibc.malloc.hugetlb=1");
        }
        let mut child = command.spawn().map_err(failed)?;
        let (input, output) = child
            .stdin
            .take()
            .zip(child.stdout.take())
            .expect("both were piped");
        let (sender, replies) = channel();
        let is_tied = Arc::new(AtomicBool::new(false));
        let has_greeted = is_tied.clone();
        std::thread::spawn(move || {
            let mut replies = BufReader::new(output).split(0).map_while(Result::ok);
            has_greeted.store(replies.next().is_some(), Ordering::Relaxed);
            replies.try_for_each(|reply| sender.send(reply))
        });
        let megabytes = (budget.allowance.memory >> 20).clamp(1, u32::MAX as usize);
        let seed = budget.allowance.seed;
        // With no zero byte, this opens the first request. Nothing waits while Z3 sets itself up.
        let mut worker = Worker {
            child,
            input,
            replies,
            is_tied,
        };
        let options = format!(
            "(set-option :memory_max_size {megabytes})(set-option :smt.random_seed {seed})"
        );
        worker.input.write_all(options.as_bytes()).map_err(failed)?;
        Ok(worker)
    }

    /// While the race has given the core to another finder, Z3 is stopped too.
    fn wait_for_turn(&self, budget: &Budget) -> Result<(), Stop> {
        if !budget.is_paused() {
            return budget.wait();
        } else if !self.is_tied.load(Ordering::Relaxed) {
            return Ok(());
        }
        // SAFETY: `kill` has no preconditions, and the child has not been waited for, so the id is its own.
        let signal = |signal| unsafe { libc::kill(self.child.id() as libc::pid_t, signal) };
        signal(libc::SIGSTOP);
        let turn = budget.wait();
        signal(libc::SIGCONT);
        turn
    }

    pub fn send(&mut self, text: &str, budget: &Budget) -> Result<String, Stop> {
        budget.check()?;
        let mut alive = self
            .input
            .write_all(&[text.as_bytes(), &[0]].concat())
            .is_ok();
        while alive {
            self.wait_for_turn(budget)?;
            match self.replies.recv_timeout(Duration::from_millis(2)) {
                Ok(reply) => {
                    let reply = String::from_utf8_lossy(&reply).into_owned();
                    return match reply.lines().find(|line| line.starts_with("(error")) {
                        Some(error) => Err(Stop::Solver(format!("the solver failed: {error}"))),
                        None => Ok(reply),
                    };
                }
                Err(error) => alive = error == RecvTimeoutError::Timeout,
            }
        }
        let status = self
            .child
            .wait()
            .map_or_else(|error| error.to_string(), |status| status.to_string());
        Err(Stop::Solver(format!(
            "the solver died or ran out of memory ({status})"
        )))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}
