//! Drawing a functional repair over any graph, by rejection sampling against the rank floors.
//!
//! All edges are drawn at once. The newcomers then take turns: each checks that what reached it meets
//! its floors, and draws mixes until one does too. Newcomers that are still to come count as lost.
//! If what reached one of them falls short, no mix can help, and the edges are drawn again.

use std::borrow::Cow;
use std::collections::HashMap;

use itertools::Itertools;
use rand::Rng;

use super::checks::Checks;
use super::draw::{Accepted, Attempts};
use super::graph_plan::{Newcomer, Sender};
use super::random::Random;
use super::{Contribution, Draws, GraphPlan, GraphRepair, Holdings, Origin, PlannedEdge, Standing};
use crate::gf::{Kernel, Matrix};
use crate::system::{NodeId, Party, RepairGraph};

/// A newcomer, by its turn, and the floor that what reached it misses.
type Miss = (usize, usize);

/// One repair that is being drawn.
struct GraphDraw<'a> {
    random: &'a Random,
    graph: &'a RepairGraph,
    /// Without the newcomers.
    survivors: &'a Holdings,
    kernel: Kernel,
    draws: Draws,
}

impl Random {
    /// Every helper of `graph` must hold data. Whatever its newcomers hold is ignored.
    pub fn repair_by_graph(
        &self,
        holdings: &Holdings,
        graph: &RepairGraph,
        kernel: Kernel,
        rng: &mut (impl Rng + ?Sized),
    ) -> GraphRepair {
        let mut survivors = Cow::Borrowed(holdings);
        for &node in graph.newcomers.iter().filter(|&&node| holdings.get(node).is_some()) {
            survivors.to_mut().remove(node);
        }
        let survivors = &*survivors;
        let mut draw =
            GraphDraw { random: self, graph, survivors, kernel, draws: Draws::default() };
        // The first newcomer's floors are the same in every attempt.
        let mut first_checks = self.checks_for(survivors, graph.newcomers[0], kernel, rng);
        let mut attempts = Attempts::within(self.retries);
        let (mut plan, kept) = loop {
            let plan = draw.edges(rng);
            match draw.mixes(&plan, first_checks.as_mut(), &attempts, rng) {
                Ok(kept) => break (plan, kept),
                Err(miss) => attempts.count_miss(miss),
            }
        };
        let (mut standing, mut rows) = (Standing::UNDRAWN, Vec::new());
        for (&node, kept) in graph.newcomers.iter().zip(kept) {
            standing = standing.and(self.standing(node, kept.meets_floors));
            plan.newcomers.push(Newcomer { node, mix: kept.choice });
            rows.push(kept.rows);
        }
        let (certified, origin) = (standing.certified, Origin::default());
        GraphRepair { plan, rows, certified, draws: draw.draws, origin, standing }
    }
}

impl GraphDraw<'_> {
    fn stored_on(&self, node: NodeId) -> &Matrix {
        self.survivors.get(node).expect("every helper holds data")
    }

    /// A plan with a matrix for each edge that carries anything, and no newcomers yet.
    fn edges(&mut self, rng: &mut (impl Rng + ?Sized)) -> GraphPlan {
        self.draws.helpers += 1;
        let (mut edges, mut held) = (Vec::new(), HashMap::<&Party, usize>::new());
        for round in self.graph.rounds() {
            let held_before = round.iter().map(|edge| held.get(&edge.from).copied()).collect_vec();
            for (edge, before) in round.iter().zip(held_before) {
                let survivor = self.graph.survivor(&edge.from);
                let stored = survivor.map(|node| self.stored_on(node).row_count());
                let usable = stored.or(before).unwrap_or(0);
                let sent = edge.symbols.min(usable as u64) as usize;
                if sent == 0 {
                    continue;
                }
                let matrix =
                    self.edge_matrix(sent, usable, stored.unwrap_or_else(|| held[&edge.from]), rng);
                let sender = match survivor {
                    Some(node) => Sender::Survivor(Contribution::mixing(node, matrix)),
                    None => Sender::Inbox { party: edge.from.clone(), matrix },
                };
                edges.push(PlannedEdge { sender, to: edge.to.clone() });
                *held.entry(&edge.to).or_default() += sent;
            }
        }
        GraphPlan {
            fallback: false,
            relays: self.graph.relays.clone(),
            edges,
            newcomers: Vec::new(),
        }
    }

    /// `sent` mixes of the first `usable` of the rows that a sender has. An edge with room for them
    /// all forwards them as they are, since a random square matrix could only lose rank.
    fn edge_matrix(
        &self,
        sent: usize,
        usable: usize,
        held: usize,
        rng: &mut (impl Rng + ?Sized),
    ) -> Matrix {
        let field = self.random.field();
        if sent == usable {
            return Matrix::selection(field, &(0..sent).collect_vec(), held);
        }
        let mut matrix = Matrix::random_in(field, sent, held, rng);
        matrix.rows_mut().for_each(|row| row[usable * field.pieces()..].fill(0));
        matrix
    }

    /// Each newcomer's mix. Once `attempts` are spent, it makes the best of what there is.
    fn mixes(
        &mut self,
        plan: &GraphPlan,
        mut first_checks: Option<&mut Checks<'_>>,
        attempts: &Attempts<Miss>,
        rng: &mut (impl Rng + ?Sized),
    ) -> Result<Vec<Accepted<Matrix>>, Miss> {
        let (newcomers, kernel) = (&self.graph.newcomers, self.kernel);
        let no_rows = Matrix::zero_in(self.random.field(), 0, self.random.file_symbols);
        let received = plan.received_rows(newcomers, |node| self.stored_on(node), &no_rows, kernel);
        let (mut holdings, mut all_kept) = (Cow::Borrowed(self.survivors), Vec::new());
        for (turn, (&node, received)) in newcomers.iter().zip(&received).enumerate() {
            let kept = if turn == 0 {
                self.mix(turn, received, first_checks.take(), attempts, rng)?
            } else {
                let mut checks = self.random.checks_for(&holdings, node, kernel, rng);
                self.mix(turn, received, checks.as_mut(), attempts, rng)?
            };
            if turn + 1 < newcomers.len() {
                holdings.to_mut().insert(node, kept.rows.clone());
            }
            all_kept.push(kept);
        }
        Ok(all_kept)
    }

    fn mix(
        &mut self,
        turn: usize,
        received: &Matrix,
        mut checks: Option<&mut Checks<'_>>,
        attempts: &Attempts<Miss>,
        rng: &mut (impl Rng + ?Sized),
    ) -> Result<Accepted<Matrix>, Miss> {
        let mut is_hopeless = false;
        if let Some(checks) = &mut checks {
            let last_miss = attempts.last_miss().filter(|&(last_turn, _)| last_turn == turn);
            checks.draw_anywhere();
            match checks.find_miss(received, last_miss.map(|(_, floor)| floor)) {
                None => checks.draw_within(received),
                Some(_) if attempts.are_spent() => is_hopeless = true,
                Some(floor) => return Err((turn, floor)),
            }
        }
        let newcomer = self.graph.newcomers[turn];
        let kept = self.random.draw_mix(newcomer, received, checks, is_hopeless, self.kernel, rng);
        self.draws.newcomer += kept.draws;
        Ok(kept)
    }
}
