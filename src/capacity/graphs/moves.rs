//! The moves from one set of known nodes, and what each costs.
//!
//! A repair costs the least cut between the survivors that are not known and the newcomers that are
//! read. The built-in models have that in closed form, and a listed graph takes a maximum flow. No
//! node's α limits such a cut: crossing an α is the move that reads the node.

use std::collections::HashMap;

use itertools::Itertools;

use super::symmetry::Count;
use crate::capacity::flow::least_cut;
use crate::system::{NodeId, RepairGraph, RepairModel, System};

/// What one edge of a maximum flow costs, in steps of the other inner loops.
const FLOW_WORK_PER_EDGE: usize = 100;

#[derive(Debug, Clone, Copy)]
pub(super) enum Move<'m> {
    Read(NodeId),
    Forget(NodeId),
    /// Some `newcomers` are `read`. In a listed model, the graph is the one at `listed`.
    Repair {
        newcomers: &'m [NodeId],
        read: &'m [NodeId],
        listed: usize,
    },
}

/// Told each move, with the set that it leads to and its cost in symbols.
pub(super) type Visit<'v> = dyn FnMut(Move<'_>, &[Count], u128) + 'v;

pub(super) struct Moves<'a> {
    system: &'a System,
    classes: &'a [Vec<NodeId>],
    /// For a newcomer of each class, the β from each class, slowest first.
    slowest_first: Vec<Vec<(u64, usize)>>,
    /// The classes of each rack.
    racks: Vec<Vec<usize>>,
    /// The helpers of each listed graph.
    listed_helpers: Vec<Vec<NodeId>>,
    /// By listed graph and its known helpers: the cut to each subset of its newcomers.
    listed_cuts: HashMap<(usize, Vec<NodeId>), Vec<u128>>,
    forgets: bool,
    /// The steps of inner loops so far. Once they pass `max_work`, moves may be left out.
    pub work: u128,
    max_work: u128,
}

/// The newcomers of one class in a repair.
struct Group {
    class: usize,
    count: Count,
    /// How many of them the move reads.
    read: Count,
    /// The least that one of them downloads from nodes that are not known.
    download: u128,
}

impl<'a> Moves<'a> {
    pub fn new(system: &'a System, classes: &'a [Vec<NodeId>], max_work: u128) -> Self {
        let slowest_first = classes.iter().map(|class| {
            let newcomer = class[class.len() - 1];
            let betas = classes.iter().map(|helpers| system.link(helpers[0], newcomer));
            betas.zip(0..).sorted().collect()
        });
        let racks = (0..classes.len()).into_group_map_by(|&it| system.rack_of(classes[it][0]));
        let listed_helpers = match system.model() {
            RepairModel::Graphs(graphs) => graphs.iter().map(RepairGraph::helpers).collect(),
            _ => Vec::new(),
        };
        Self {
            system,
            classes,
            slowest_first: slowest_first.collect(),
            racks: racks.into_values().sorted().collect(),
            listed_helpers,
            listed_cuts: HashMap::new(),
            // With one newcomer to a repair, a known node is never in the way of a cheaper cut.
            forgets: system.model().most_newcomers() > 1,
            work: 0,
            max_work,
        }
    }

    #[cfg(test)]
    pub fn without_forgetting(self) -> Self {
        Self { forgets: false, ..self }
    }

    /// Visits the moves from a set of fewer than k nodes. None leads to more than k.
    pub fn for_each(&mut self, known: &[Count], visit: &mut Visit<'_>) {
        let mut next = known.to_vec();
        for (class, members) in self.classes.iter().enumerate() {
            let count = usize::from(known[class]);
            if let Some(&node) = members.get(count) {
                next[class] = known[class] + 1;
                visit(Move::Read(node), &next, self.system.alpha(node).into());
            }
            if self.forgets && count > 0 {
                next[class] = known[class] - 1;
                visit(Move::Forget(members[count - 1]), &next, 0);
            }
            next[class] = known[class];
        }
        self.work += (2 * known.len() * self.visit_work()) as u128;
        match self.system.model() {
            RepairModel::Star => self.each_set_of_newcomers(known, 1, &mut Vec::new(), visit),
            RepairModel::Cooperative { together, .. } | RepairModel::Central { together } => {
                self.each_set_of_newcomers(known, *together as Count, &mut Vec::new(), visit);
            }
            RepairModel::RackRelays { helper_racks } => self.by_racks(known, *helper_racks, visit),
            RepairModel::Graphs(graphs) => self.by_listed(known, graphs, visit),
        }
    }

    /// About the steps that a visitor takes to look a set up.
    fn visit_work(&self) -> usize {
        self.classes.len() + 10
    }

    fn unknown(&self, known: &[Count], class: usize) -> Count {
        self.classes[class].len() as Count - known[class]
    }

    /// How many nodes may still join the set.
    fn room(&self, known: &[Count]) -> usize {
        self.system.k() - known.iter().map(|&count| usize::from(count)).sum::<usize>()
    }

    /// Adds `wanted` newcomers from later classes to `groups` in every way, and visits each repair.
    fn each_set_of_newcomers(
        &mut self,
        known: &[Count],
        wanted: Count,
        groups: &mut Vec<Group>,
        visit: &mut Visit<'_>,
    ) {
        if wanted == 0 {
            return self.each_set_read(known, groups, visit);
        }
        for class in groups.last().map_or(0, |group| group.class + 1)..self.classes.len() {
            self.work += 1;
            for count in 1..=wanted.min(self.unknown(known, class)) {
                if self.work > self.max_work {
                    return;
                }
                groups.push(Group { class, count, read: 0, download: 0 });
                self.each_set_of_newcomers(known, wanted - count, groups, visit);
                groups.pop();
            }
        }
    }

    /// Visits each choice of some of the newcomers to be read, counting as an odometer does.
    fn each_set_read(&mut self, known: &[Count], groups: &mut [Group], visit: &mut Visit<'_>) {
        for place in 0..groups.len() {
            groups[place].download = self.least_download(known, groups, groups[place].class);
        }
        // A centre runs on the first newcomer, and the worst place for it is the one with the least
        // download.
        let order = (0..groups.len()).sorted_by_key(|&it| groups[it].download).collect_vec();
        let classes = self.classes;
        let first = |group: &Group, count: Count| {
            &classes[group.class][usize::from(known[group.class])..][..count.into()]
        };
        let newcomers = order
            .iter()
            .flat_map(|&it| first(&groups[it], groups[it].count))
            .copied()
            .collect_vec();
        let (room, mut next, mut read) = (self.room(known), known.to_vec(), Vec::new());
        while let Some(place) = groups.iter().position(|group| group.read < group.count) {
            self.work += self.visit_work() as u128;
            if self.work > self.max_work {
                break;
            }
            groups[..place].iter_mut().for_each(|group| group.read = 0);
            groups[place].read += 1;
            read.clear();
            for group in &*groups {
                read.extend_from_slice(first(group, group.read));
                next[group.class] = known[group.class] + group.read;
            }
            if read.len() <= room {
                let symbols = self.cut_of_groups(groups, read.len() as u128);
                visit(
                    Move::Repair { newcomers: &newcomers, read: &read, listed: 0 },
                    &next,
                    symbols,
                );
            }
        }
        groups.iter_mut().for_each(|group| group.read = 0);
    }

    /// Every known node helps, since that adds nothing. The other helpers are the slowest survivors.
    fn least_download(&self, known: &[Count], groups: &[Group], class: usize) -> u128 {
        let mut wanted = self.system.d() - (self.system.k() - self.room(known));
        let mut download = 0;
        for &(beta, other) in &self.slowest_first[class] {
            let lost = groups.iter().find(|it| it.class == other).map_or(0, |it| it.count);
            let taken = wanted.min((self.unknown(known, other) - lost).into());
            download += u128::from(beta) * taken as u128;
            wanted -= taken;
        }
        download
    }

    /// A central repair is cut at the centre's download. In a cooperative one, a newcomer that is
    /// read costs its download. Any other costs that, or else its exchange with those that are read.
    fn cut_of_groups(&self, groups: &[Group], all_read: u128) -> u128 {
        if matches!(self.system.model(), RepairModel::Central { .. }) {
            return groups.iter().map(|group| group.download).min().unwrap_or(0);
        }
        let of_group = |group: &Group| {
            let exchange = u128::from(self.system.exchange(self.classes[group.class][0]));
            let of_unread = group.download.min(exchange * all_read);
            group.download * u128::from(group.read)
                + of_unread * u128::from(group.count - group.read)
        };
        groups.iter().map(of_group).sum()
    }

    /// A relay passes on the lesser of `cross_rack` and of what its unknown nodes give it.
    fn by_racks(&mut self, known: &[Count], helper_racks: usize, visit: &mut Visit<'_>) {
        let (same_rack, cross_rack) = self.system.rack_betas();
        let unknown_in = |rack: &[usize]| {
            rack.iter().map(|&it| u128::from(self.unknown(known, it))).sum::<u128>()
        };
        let relayed =
            |rack: &[usize]| (unknown_in(rack) * u128::from(same_rack)).min(cross_rack.into());
        let least_first =
            self.racks.iter().map(|rack| relayed(rack)).zip(0..).sorted().collect_vec();
        let mut next = known.to_vec();
        for (place, rack) in self.racks.iter().enumerate() {
            let others = least_first.iter().filter(|&&(_, other)| other != place);
            let across: u128 = others.take(helper_racks).map(|(symbols, _)| symbols).sum();
            for &class in rack.iter().filter(|&&class| self.unknown(known, class) > 0) {
                let newcomers = &self.classes[class][usize::from(known[class])..][..1];
                let within = (unknown_in(rack) - 1) * u128::from(same_rack);
                next[class] += 1;
                visit(
                    Move::Repair { newcomers, read: newcomers, listed: 0 },
                    &next,
                    within + across,
                );
                next[class] -= 1;
            }
        }
        self.work += (known.len() * self.visit_work()) as u128;
    }

    /// In a listed model each node is a class of its own, so `known` is indexed by node.
    fn by_listed(&mut self, known: &[Count], graphs: &[RepairGraph], visit: &mut Visit<'_>) {
        let is_known = |node: NodeId| known[node.index()] > 0;
        let (room, visit_work, mut next) = (self.room(known), self.visit_work(), known.to_vec());
        for (listed, graph) in graphs.iter().enumerate() {
            self.work += 1;
            if self.work > self.max_work || graph.newcomers.iter().copied().any(is_known) {
                continue;
            }
            let subsets = || graph.newcomers.iter().copied().powerset().skip(1);
            let helpers = &self.listed_helpers[listed];
            let known_helpers = helpers.iter().copied().filter(|&it| is_known(it)).collect();
            let cuts = self.listed_cuts.entry((listed, known_helpers)).or_insert_with(|| {
                self.work +=
                    ((FLOW_WORK_PER_EDGE * graph.edges.len()) << graph.newcomers.len()) as u128;
                subsets().map(|read| least_cut(graph, is_known, &read).symbols).collect()
            });
            self.work += (helpers.len() + 2 * visit_work * cuts.len()) as u128;
            for (read, &symbols) in subsets().zip(&*cuts).filter(|(read, _)| read.len() <= room) {
                read.iter().for_each(|node| next[node.index()] = 1);
                let newcomers = &graph.newcomers;
                visit(Move::Repair { newcomers, read: &read, listed }, &next, symbols);
                read.iter().for_each(|node| next[node.index()] = 0);
            }
        }
    }
}
