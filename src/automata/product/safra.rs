//! Safra's determinisation, with Piterman's parities, for an abstract side that must do something
//! in the end.
//!
//! The sets of configurations form a tree. A child holds those of its parent's that have recurred
//! since the child was made, and siblings are disjoint. Some abstract run is accepted exactly if the
//! least parity that recurs is even. See Piterman, "From nondeterministic Büchi and Streett automata
//! to deterministic parity automata" (2006).

use super::config::{Config, Configs};

/// Regrows a tree whose sets have just moved, and gives the parity of that move. Each node has its
/// parent's position, and older nodes come first.
pub fn safra_step(nodes: &mut Vec<(usize, Configs)>) -> u32 {
    let old = nodes.len();
    let plain = |config: &Config| Config {
        recurred: false,
        ..config.clone()
    };
    for at in 0..old {
        let recurred = nodes[at]
            .1
            .iter()
            .filter(|config| config.recurred)
            .map(plain)
            .collect();
        nodes[at].1 = nodes[at].1.iter().map(plain).collect();
        nodes.push((at, recurred));
    }
    // Each configuration goes to the oldest child that has it. `own` is what a node keeps from all its children.
    let mut own: Vec<Configs> = Vec::new();
    for (at, (parent, configs)) in nodes.iter_mut().enumerate() {
        if at > 0 {
            configs.retain(|config| own[*parent].swap_remove(config));
        }
        own.push(configs.clone());
    }
    let mut parity = u32::MAX;
    let mut renamed = Vec::<Option<usize>>::new();
    let mut kept = Vec::new();
    for (at, (parent, configs)) in std::mem::take(nodes).into_iter().enumerate() {
        let new_parent = if at == 0 {
            Some(0)
        } else {
            renamed[parent].filter(|_| !own[parent].is_empty())
        };
        let new_parent = new_parent.filter(|_| !configs.is_empty());
        renamed.push(new_parent.map(|_| kept.len()));
        let rank = 2 * u32::try_from(at).unwrap_or(u32::MAX / 4);
        match new_parent {
            None if at < old => parity = parity.min(rank + 1),
            Some(_) if own[at].is_empty() => parity = parity.min(rank + 2),
            _ => {}
        }
        kept.extend(new_parent.map(|parent| (parent, configs)));
    }
    *nodes = kept;
    parity
}
