//! Nodes that hold coefficients and, if given a file, real bytes.
//!
//! A repair has three steps: `plan` draws it on coefficients, `send` has the helpers apply it to
//! their bytes, and `install` stores the result. They are apart so that an adversary can come
//! between them.

use bytes::Bytes;
use itertools::Itertools;
use rand_chacha::ChaCha8Rng;

use super::replacement::Replacement;
use super::schedule::Means;
use super::{Purpose, SimError, Streams};
use crate::code::Symbols;
use crate::codec::{CodedSymbol, Decoder, Encoder, Layout};
use crate::repair::{
    Assurance, GraphRepair, HelperPolicy, Holdings, PlanError, Planner, Repair, RepairPlan,
    Situation, Sources, Standing, Transfer,
};
use crate::system::NodeId;

/// A system in operation: fail its nodes, repair them and read from them in any order.
#[derive(Debug, Clone)]
pub struct Cluster {
    planner: Planner,
    policy: HelperPolicy,
    holdings: Holdings,
    payload: Option<Payload>,
    pub(super) standing: Standing,
    helper_rng: ChaCha8Rng,
    coefficient_rng: ChaCha8Rng,
}

/// The bytes on each node. The file itself is not kept, so no repair can reach it.
#[derive(Debug, Clone)]
struct Payload {
    layout: Layout,
    symbols: Vec<Vec<CodedSymbol>>,
}

impl Cluster {
    /// Places coefficients on every node. Until [`Self::store`], no bytes are moved.
    pub fn new(planner: &Planner, policy: HelperPolicy, streams: Streams) -> Self {
        let mut coefficient_rng = streams.rng(Purpose::Coefficients);
        let placement = planner.place(&mut coefficient_rng);
        Self {
            planner: planner.clone(),
            policy,
            holdings: placement.holdings,
            payload: None,
            standing: placement.standing,
            helper_rng: streams.rng(Purpose::Helpers),
            coefficient_rng,
        }
    }

    /// Encodes `file` onto the live nodes. Every later repair moves its bytes.
    ///
    /// # Errors
    ///
    /// If the codec refuses the planner's file size.
    pub fn store(&mut self, file: impl Into<Bytes>) -> Result<Layout, SimError> {
        let encoder = Encoder::new_in(self.planner.field(), file, self.planner.file_symbols())?
            .with_kernel(self.planner.kernel());
        let symbols = self
            .holdings
            .slots()
            .map(|rows| rows.map_or(Ok(Vec::new()), |rows| encoder.encode_with(rows)));
        self.payload = Some(Payload { layout: encoder.layout(), symbols: symbols.try_collect()? });
        Ok(encoder.layout())
    }

    /// The planner that draws its repairs.
    pub fn planner(&self) -> &Planner {
        &self.planner
    }

    /// Every live node's coefficient rows.
    pub fn holdings(&self) -> &Holdings {
        &self.holdings
    }

    /// Whether the placement and every repair so far were certified.
    pub fn is_certified(&self) -> bool {
        self.standing.certified
    }

    /// Whether they were certified or proved, with the bound on the chance of a miss so far.
    pub fn assurance(&self) -> Assurance {
        self.planner.assurance(self.standing)
    }

    /// Destroys what `node` holds.
    ///
    /// # Errors
    ///
    /// If the node is not in the system.
    pub fn fail(&mut self, node: NodeId) -> Result<(), SimError> {
        self.planner.system().check_nodes(&[node])?;
        self.holdings.remove(node);
        if let Some(payload) = &mut self.payload {
            payload.symbols[node.index()].clear();
        }
        Ok(())
    }

    /// Replaces `node` from the live nodes that the policy picks, or by a fallback.
    ///
    /// # Errors
    ///
    /// If the node is not in the system, or repairs are not stars: see [`Self::repair_as_graph`].
    pub fn repair(&mut self, node: NodeId) -> Result<Repair, SimError> {
        self.planner.system().check_nodes(&[node])?;
        let sources = self.sources(node, &self.holdings.live());
        self.repair_from(node, &sources)
    }

    /// Replaces `node` from the given sources.
    ///
    /// # Errors
    ///
    /// If they do not fit the system, or one of them holds no data.
    pub fn repair_from(&mut self, node: NodeId, sources: &Sources) -> Result<Repair, SimError> {
        let repair = self.plan(node, sources)?;
        let (plan, kernel) = (&repair.plan, self.planner.kernel());
        let symbols = match &self.payload {
            Some(payload) => plan.receive(&self.send(plan), payload.layout, kernel),
            None => Vec::new(),
        };
        self.install(&repair, symbols);
        Ok(repair)
    }

    /// Replaces `node` in the planner's shape, whichever that is, from among `helpers` or else from
    /// all live nodes.
    ///
    /// A graph with several newcomers replaces other lost nodes too, and live ones if too few are
    /// lost. If no graph has all its helpers, the newcomer downloads the whole file.
    ///
    /// # Errors
    ///
    /// If the nodes do not fit the system, or a helper holds no data.
    pub fn repair_as_graph(
        &mut self,
        node: NodeId,
        helpers: Option<&[NodeId]>,
    ) -> Result<GraphRepair, SimError> {
        let planner = self.planner.after(self.standing);
        planner.system().check_senders(node, helpers.unwrap_or_default())?;
        let Self { holdings, helper_rng, coefficient_rng: rng, .. } = self;
        let mut up = helpers.map_or_else(|| holdings.live(), <[_]>::to_vec);
        if let Some(&node) = up.iter().find(|&&helper| holdings.get(helper).is_none()) {
            return Err(PlanError::HelperDown { node }.into());
        }
        let repair = if helpers.is_some() && planner.system().model().is_star() {
            planner.star_as_graph(holdings, node, &Sources::Helpers(up), rng)?
        } else {
            up.retain(|&helper| helper != node);
            up.sort();
            let lost = holdings.lost().into_iter().chain([node]).unique().collect_vec();
            let situation = Situation { newcomer: node, lost: &lost, up: &up };
            planner.repair_as_graph(holdings, self.policy, situation, helper_rng, rng)?
        };
        self.apply(&repair);
        Ok(repair)
    }

    /// Replaces `node` by these `means`, and with it any other newcomers of its graph.
    pub(super) fn replace(
        &mut self,
        node: NodeId,
        means: Means<'_>,
    ) -> Result<Replacement, SimError> {
        let star = |repair: Repair| Replacement::Star(repair.into());
        match (means, self.planner.shape().is_star()) {
            (Means::Policy, true) => self.repair(node).map(star),
            (Means::Helpers(helpers), true) => {
                self.repair_from(node, &Sources::Helpers(helpers.to_vec())).map(star)
            }
            (Means::Policy, false) => self.repair_as_graph(node, None).map(Replacement::Graph),
            (Means::Helpers(helpers), false) => {
                self.repair_as_graph(node, Some(helpers)).map(Replacement::Graph)
            }
            (Means::Graph(graph), _) => {
                let planner = self.planner.after(self.standing);
                let repair =
                    planner.repair_by_graph(&self.holdings, graph, &mut self.coefficient_rng)?;
                self.apply(&repair);
                Ok(Replacement::Graph(repair))
            }
        }
    }

    /// Whether a graph has already replaced `node`, together with one that failed before it.
    pub(super) fn is_replaced_already(&self, node: NodeId) -> bool {
        !self.planner.system().model().is_star() && self.holdings.get(node).is_some()
    }

    /// Moves the bytes of `repair`, if there are any, and stores the result.
    fn apply(&mut self, repair: &GraphRepair) {
        if let Some(Payload { layout, symbols }) = &mut self.payload {
            let (plan, kernel) = (&repair.plan, self.planner.kernel());
            let transfers = plan.send(|helper| &symbols[helper.index()], *layout, kernel);
            for ((node, _), stored) in
                plan.newcomers().zip(plan.receive(&transfers, *layout, kernel))
            {
                symbols[node.index()] = stored;
            }
        }
        self.standing = self.standing.and(repair.standing);
        self.holdings.install_all(repair);
    }

    pub(super) fn sources(&mut self, node: NodeId, up: &[NodeId]) -> Sources {
        self.planner.sources(self.policy, node, up, &mut self.helper_rng)
    }

    pub(super) fn plan(&mut self, node: NodeId, sources: &Sources) -> Result<Repair, SimError> {
        let planner = self.planner.after(self.standing);
        Ok(planner.repair(&self.holdings, node, sources, &mut self.coefficient_rng)?)
    }

    /// What each helper sends, if there are bytes.
    pub(super) fn send(&self, plan: &RepairPlan) -> Vec<Transfer<Vec<CodedSymbol>>> {
        let Some(Payload { layout, symbols }) = &self.payload else { return Vec::new() };
        plan.send(|helper| &symbols[helper.index()], *layout, self.planner.kernel())
    }

    pub(super) fn install(&mut self, repair: &Repair, symbols: Vec<CodedSymbol>) {
        self.standing = self.standing.and(repair.standing);
        self.holdings.install(repair);
        self.overwrite(repair.plan.node(), symbols);
    }

    /// Changes the bytes on `node` and leaves its coefficients, as only a liar would do alone.
    pub(super) fn overwrite(&mut self, node: NodeId, symbols: Vec<CodedSymbol>) {
        if let Some(payload) = &mut self.payload {
            payload.symbols[node.index()] = symbols;
        }
    }

    pub(super) fn symbols(&self, node: NodeId) -> &[CodedSymbol] {
        self.payload.as_ref().map_or(&[], |payload| &payload.symbols[node.index()])
    }

    /// The hash of the bytes on `node`.
    pub(super) fn fingerprint(&self, node: NodeId) -> blake3::Hash {
        let mut hasher = blake3::Hasher::new();
        for symbol in self.symbols(node) {
            hasher.update(&symbol.payload);
        }
        hasher.finalize()
    }

    /// The rank of what `nodes` hold together.
    ///
    /// # Errors
    ///
    /// Unless they are distinct nodes of the system.
    pub fn rank(&self, nodes: &[NodeId]) -> Result<usize, SimError> {
        self.planner.system().check_nodes(nodes)?;
        Ok(self.holdings.rank(nodes, self.planner.kernel()))
    }

    /// Decodes the file from the bytes on `nodes`.
    ///
    /// # Errors
    ///
    /// If their rank is too low, they are not distinct nodes of the system, or no file was stored.
    pub fn collect(&self, nodes: &[NodeId]) -> Result<Vec<u8>, SimError> {
        self.planner.system().check_nodes(nodes)?;
        match self.decode_by_shortcut(nodes) {
            Some(file) => Ok(file),
            None => self.decode(nodes.iter().flat_map(|&node| self.symbols(node)).cloned()),
        }
    }

    /// Decodes by an exact code's sparse steps, if the first B symbols of `nodes` allow it. Those
    /// are then the ones that elimination would take.
    fn decode_by_shortcut(&self, nodes: &[NodeId]) -> Option<Vec<u8>> {
        let (code, layout) = (self.planner.exact_code()?, self.payload.as_ref()?.layout);
        if nodes.iter().any(|&node| self.holdings.get(node) != Some(code.rows(node))) {
            return None;
        }
        let symbols = nodes.iter().flat_map(|&node| code.places(node).zip(self.symbols(node)));
        let (places, payloads): (Vec<_>, Vec<_>) =
            symbols.take(layout.file_symbols()).map(|(place, it)| (place, &it.payload[..])).unzip();
        let decoder =
            code.shortcut(Symbols::Stored(&places), Symbols::File, self.planner.kernel())?;
        let mut file = decoder.applied(&payloads, layout.symbol_bytes());
        file.truncate(layout.file_bytes());
        Some(file)
    }

    pub(super) fn decode(
        &self,
        symbols: impl Iterator<Item = CodedSymbol>,
    ) -> Result<Vec<u8>, SimError> {
        let payload = self.payload.as_ref().ok_or(SimError::NothingStored)?;
        let mut decoder = Decoder::new(payload.layout).with_kernel(self.planner.kernel());
        decoder.push_all(symbols)?;
        Ok(decoder.decode()?)
    }
}
