//! A reachable state in which time stops: every way on from it runs into a deadline or a `behaviour`.

use petgraph::graphmap::DiGraphMap;
use petgraph::visit::Dfs;

use super::cycles::{arcs, components};
use super::domain::Domain;
use super::graph::{Covering, Graph};
use super::schedule::Schedule;
use super::trace::{Timeline, solve};
use super::witness::legs;
use crate::automata::timed::{Delay, Marks};
use crate::budget::{Budget, Stop};
use crate::smt::Solver;
use crate::verdict::Trace;

/// The start of a run, up to such a state. The graph has every run, so a node that cannot go on in it really cannot.
pub fn find<D: Domain>(domain: &D, most: usize, budget: &Budget) -> Result<Option<Trace>, Stop> {
    let network = domain.network();
    let mut graph = Graph::new(domain, Covering::Inclusion, None)?;
    while graph.grow(budget)?.is_some() {
        if graph.expanded > most {
            return Err(Stop::TooLarge(format!(
                "there are more than {most} {}",
                D::NAME
            )));
        }
    }
    let all = arcs(&graph, |_| true);
    let needed = Marks::all(network.system.processes.len()) & !Marks::BREAKPOINT;
    let mut backwards =
        DiGraphMap::<usize, ()>::from_edges(all.iter().map(|arc| (arc.to, arc.from)));
    let endless = backwards.add_node(usize::MAX);
    for component in components(all, needed) {
        backwards.add_edge(endless, component[0].from, ());
    }
    let mut search = Dfs::new(&backwards, endless);
    while search.next(&backwards).is_some() {}
    let lives = |node: usize| search.discovered.contains(&node);
    let has_lasted = |path: &[(usize, usize)]| {
        path.last()
            .is_some_and(|&(place, exit)| graph.exits(place)[exit].transition.delay != Delay::None)
    };
    // A process that has begun an evaluation has guessed how it will come out.
    let is_plain = |node: usize| {
        graph.state(graph.nodes[node].place).is_some_and(|state| {
            let control = network.machine.control(&state.values);
            !network
                .machine
                .locations(&control)
                .any(|location| location.midway)
        })
    };
    let stuck = (0..graph.nodes.len()).filter(|&node| {
        lives(0) && graph.nodes[node].links.is_some() && !lives(node) && is_plain(node)
    });
    let Some(path) = stuck
        .map(|node| graph.path(node))
        .find(|path| has_lasted(path))
    else {
        return Ok(None);
    };
    let schedule = Schedule::of_prefix(network, &legs(&graph, &path));
    let solution = solve(
        &schedule,
        network.setting.time,
        &mut Solver::new(budget),
        budget,
    )?;
    Ok(solution.map(|solution| {
        let timeline = Timeline {
            network,
            schedule: &schedule,
            solution: &solution,
        };
        timeline.trace(None).0
    }))
}
