//! A term whose derivatives are to be taken, and what its form shows of each part.

use std::cell::Cell;
use std::sync::Arc;

use crate::automata::monitor::{Form, Forms};
use crate::budget::Stop;
use crate::model::{Comparison, Term, Time};

pub struct Subject {
    pub forms: Arc<Forms>,
    pub root: usize,
    /// For each form, whether it measures a length or a duration.
    pub is_timed: Vec<bool>,
    /// For each form, and then for its negation: it holds on an infinite interval unless a finite part rules it out.
    safe: Vec<[bool; 2]>,
    pub time: Time,
    /// Whether some part had to be taken as true or as false.
    pub is_weakened: Cell<bool>,
}

/// Whether a form is sure to be ruled out in a finite time.
fn is_bounded(forms: &Forms, form: usize) -> bool {
    match &forms.all[form] {
        Form::Length(Comparison::Le | Comparison::Lt | Comparison::Eq, bound) => {
            bound.parts.len() == 1
        }
        Form::And(all) => all.iter().any(|&g| is_bounded(forms, g)),
        _ => false,
    }
}

impl Subject {
    pub fn new(term: &Term, time: Time) -> Result<Subject, Stop> {
        let (forms, root) = Forms::compile_timed(term)?;
        let mut is_timed = Vec::<bool>::new();
        let mut safe = Vec::<[bool; 2]>::new();
        for (at, form) in forms.all.iter().enumerate() {
            is_timed.push(match form {
                Form::Length(..) | Form::Duration(..) => true,
                Form::Not(g) | Form::Omega(g) => is_timed[*g],
                Form::Chop(g, h) => is_timed[*g] || is_timed[*h],
                Form::And(all) => all.iter().any(|&g| is_timed[g]),
                _ => false,
            });
            let is_finite = |g: &usize| match forms.all[*g] {
                Form::Not(g) => {
                    matches!(forms.all[g], Form::Not(g) if matches!(forms.all[g], Form::Finite))
                }
                ref other => matches!(other, Form::Finite),
            };
            safe.push(match form {
                _ if is_bounded(&forms, at) => [true, true],
                Form::Length(_, bound) if bound.parts.len() > 1 => [false, false],
                Form::Not(g) => [safe[*g][1], safe[*g][0]],
                Form::And(all) if all.iter().any(is_finite) => [false, true],
                Form::And(all) => [0, 1].map(|side| all.iter().all(|&g| safe[g][side])),
                Form::Chop(g, h) => [
                    safe[*g][0] && safe[*h][0],
                    is_bounded(&forms, *g) && safe[*h][1],
                ],
                Form::Omega(g) => [safe[*g][0], false],
                _ => forms.safe[at],
            });
        }
        Ok(Subject {
            forms,
            root,
            is_timed,
            safe,
            time,
            is_weakened: Cell::new(false),
        })
    }

    /// Whether a form has this truth on an infinite interval unless a finite part rules that out.
    pub fn is_safe(&self, form: usize, truth: bool) -> bool {
        self.safe[form][usize::from(!truth)]
    }

    /// Whether it leaves cuts or alternatives to be guessed.
    pub fn guesses(&self) -> bool {
        let mut open = vec![(self.root, true)];
        while let Some((form, truth)) = open.pop() {
            match (&self.forms.all[form], truth) {
                (Form::Not(g), _) => open.push((*g, !truth)),
                (Form::And(all), _) if truth || all.len() < 2 => {
                    open.extend(all.iter().map(|&g| (g, truth)))
                }
                (Form::And(_) | Form::Duration(..), _)
                | (Form::Chop(..) | Form::Omega(_), true) => return true,
                _ => {}
            }
        }
        false
    }
}
