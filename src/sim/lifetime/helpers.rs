//! Whom each scheme repairs from. What those send and read is the repair's outline, in bytes.

use itertools::Itertools;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::code::{Backing, Code};
use crate::repair::{
    Edge, HelperPolicy, Outline, Planner, Relaying, Situation, Sources, sort_nearest_first,
};
use crate::system::{NodeId, Shape};

/// What one helper does for a repair.
#[derive(Debug, Clone, Copy)]
pub(super) struct HelperLoad {
    pub helper: NodeId,
    /// The newcomer, or another helper that relays.
    pub receiver: NodeId,
    pub sent_bytes: f64,
    pub read_bytes: f64,
    /// Whether the two nodes differ in their rack. Two that have none count as in the same.
    pub crosses_racks: bool,
}

impl Code<'_> {
    /// Who would send what to `newcomer`, and whether that is a fallback. For a fallback, the caller
    /// must check that `up` can decode. `None` if an MDS code has fewer than B symbols up.
    pub fn download(
        &self,
        newcomer: NodeId,
        up: &[NodeId],
        rng: &mut ChaCha8Rng,
    ) -> Option<(Vec<HelperLoad>, bool)> {
        let mut planned = |planner: &Planner| {
            let mut present = [up, &self.idle_nodes].concat();
            if !planner.system().model().is_star() {
                present.sort();
                let situation = Situation { newcomer, lost: &[newcomer], up: &present };
                let graph = self.settings.helpers.choose_graph(planner.system(), situation, rng)?;
                return Some(Outline::of_graph(planner.system(), &graph));
            }
            match planner.sources(self.settings.helpers, newcomer, &present, rng) {
                Sources::Helpers(helpers) => planner.outline(newcomer, &helpers),
                Sources::Fallback(_) => None,
            }
        };
        let with_share = |node: NodeId| (node, self.share(node));
        let regular = match &self.backing {
            Backing::Random(planner) => match self.sampled_reads {
                Some(sample) => planned(planner).map(|it| it.widened(sample.read_per_sent)),
                None => planned(planner),
            },
            Backing::Exact(exact) => planned(&exact.planner),
            Backing::Mds => {
                let holders = self.mds_helpers(newcomer, up, rng)?.into_iter().map(with_share);
                Some(Outline::of_first_holders(newcomer, holders, self.file_symbols))
            }
        };
        let is_fallback = regular.is_none();
        let outline = regular.unwrap_or_else(|| {
            Outline::of_all_holders(newcomer, up.iter().copied().map(with_share), self.file_symbols)
        });
        let part = |edge: Edge| HelperLoad {
            helper: edge.from,
            receiver: edge.to,
            sent_bytes: edge.sent_symbols * self.bytes(1),
            read_bytes: edge.read_symbols * self.bytes(1),
            crosses_racks: self.site.rack_of(edge.from) != self.site.rack_of(edge.to),
        };
        let mut of_members = outline;
        of_members.edges.retain(|edge| self.share(edge.from) > 0);
        Some((self.summed(newcomer, of_members).edges.into_iter().map(part).collect(), is_fallback))
    }

    /// An exact code's star in the scheme's shape.
    fn summed(&self, newcomer: NodeId, star: Outline) -> Outline {
        let shape =
            if matches!(self.backing, Backing::Random(_)) { Shape::Star } else { self.shape };
        let rack_of = |node| self.site.rack_of(node);
        Relaying { shape, newcomer, newcomer_symbols: self.share(newcomer), rack_of }.outline(star)
    }

    /// The sources of a download as its planner takes them: with the idle helpers that make up d,
    /// or that a graph may need.
    pub fn with_idle_helpers(&self, planner: &Planner, sources: Sources) -> Sources {
        let Sources::Helpers(members) = sources else { return sources };
        let helpers = members.into_iter().chain(self.idle_nodes.iter().copied());
        let wanted = if planner.shape().is_star() { planner.system().d() } else { usize::MAX };
        Sources::Helpers(helpers.take(wanted).sorted().collect())
    }

    /// An MDS code has no β, so its fastest helpers are those with the fastest uplinks.
    fn mds_helpers(
        &self,
        newcomer: NodeId,
        up: &[NodeId],
        rng: &mut ChaCha8Rng,
    ) -> Option<Vec<NodeId>> {
        let shares = up.iter().map(|&node| self.share(node));
        if shares.clone().sum::<u64>() < self.file_symbols {
            return None;
        }
        let needed =
            shares.clone().all_equal_value().map_or(1, |share| self.file_symbols.div_ceil(share));
        let uplink = |node: &NodeId| {
            self.settings.nodes[node.index()].uplink_bytes_per_second.unwrap_or(f64::INFINITY)
        };
        let mut helpers = up.to_vec();
        let goes_by_racks = self.settings.helpers == HelperPolicy::Nearest || !self.shape.is_star();
        match self.settings.helpers {
            HelperPolicy::Random if goes_by_racks => helpers.shuffle(rng),
            HelperPolicy::Random => {
                // This moves a random choice of the spare helpers to the end, which leaves a
                // random set of those needed at the start.
                _ = helpers.partial_shuffle(rng, up.len() - needed as usize);
            }
            HelperPolicy::Fastest => helpers.sort_by(|a, b| uplink(b).total_cmp(&uplink(a))),
            HelperPolicy::Slowest => helpers.sort_by(|a, b| uplink(a).total_cmp(&uplink(b))),
            HelperPolicy::Nearest => helpers.shuffle(rng),
        }
        if goes_by_racks {
            sort_nearest_first(&mut helpers, &[], newcomer, |node| self.site.rack_of(node));
        }
        Some(helpers)
    }
}
