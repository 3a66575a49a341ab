//! Valid laws whose cuts lie beyond the evaluator's horizon. A trace that it cannot judge is no counterexample.

use super::run;

const LENGTHS: &str = "
law in_step(a: bool) { infinite ==> (nonempty(finite) && omega(len == 7) && omega(len == 11)) ; true }
law long_ago(a: bool) { before(nonempty(omega(len == 5)) && omega(len == 7)) }
law thrice(a: bool) { forall k: 10..11 :: before(len == k ; len == k ; len == k) }
law again(a: bool) {
  infinite && prev(!a) && always(a) ==>
    !(finite ; !(finite ; before(prev(!a) && nonempty(always(a)) && omega(len == 4))))
}";

const TICKS: &str = "
time discrete;
const K: nat;
pred tick() = nonempty(true) && !(nonempty(true) ; nonempty(true));
pred five() = tick ; tick ; tick ; tick ; tick;
law in_step(a: bool) {
  infinite ==>
    (nonempty(finite) && len >= K && omega(five) && omega(five ; tick ; tick) && omega(five ; five ; tick)) ; true
}";

#[test]
fn a_far_cut_is_not_taken_for_none() {
    for spec in [LENGTHS, TICKS] {
        run(spec, "prove a.irv --finder untimed")
            .exits(3)
            .prints("the answer depends on the lengths");
    }
}
