//! Making a new share for one node, the *newcomer*, from the shares of the others.
//!
//! A file is cut into stripes of B symbols. For each stripe a share has a *block*: α linear
//! combinations of those symbols, with checksums. The coefficients are the same for every stripe, and
//! stand in the share's header. The shares of any k nodes restore the file.
//!
//! This is the repair of a regenerating code. Each of d *helpers* reduces its block to a *mix* of β
//! combinations, and the newcomer combines those into its own α. That usually moves much less than
//! the B symbols that decoding would.
//!
//! ```text
//! helper's block (α) ── mix (β) ──┐
//! helper's block (α) ── mix (β) ──┼── newcomer's block (α)
//! helper's block (α) ── mix (β) ──┘
//! ```
//!
//! # The steps
//!
//! 1. `design` chooses the new coefficients, and the *plan* of who applies which matrix, from the
//!    headers alone. If no plan will do, the repair is a *fallback*, and decodes every stripe.
//! 2. `pass` makes a pass over the file, and writes the new share.
//! 3. For each stripe, `rebuild` has `helpers` follow the plan. If a helper's block is damaged or
//!    forged, it solves for the same new block from any B independent symbols instead.
//!
//! `settings` holds the request, and `report` the result. Throughout, a share is named by its
//! *place*, which is its index in the [`ShareSet`]. A node can have several shares, the longest
//! first, or none. A block is *sound* if it was read, its checksum holds and no audit has rejected it.
//!
//! # Where blocks are mixed, and how they are audited
//!
//! A checksum catches accidents, but not a forger who computes it again. The *audit* catches one by
//! redundancy: k nodes determine a stripe, so the blocks of k + 1 must pass a parity check.
//!
//! | [`Fetch`] | A remote helper sends | The audit compares |
//! |---|---|---|
//! | `WholeBlocks` | Its block, which is mixed here | Each stripe's blocks, in `rebuild`. If they fail, it reads all others to find the forger |
//! | `Pushdown` | Only its mix | Short linear hashes, in `sketch_audit`. It shows only that there is one |
//!
//! A local helper's block is read and mixed here in either case. Pushdown is the default when any
//! share is remote. Whole blocks still travel under it for a stripe that is decoded, and for all
//! stripes if only they can show whether the old share is needed.
//!
//! Shares with least reads have a checksum for each symbol. Their repair starts under pushdown wherever
//! they lie, and a helper then reads only the symbols that it uses. Only the audit reads whole blocks,
//! unless the repair replaces a share that some stripe might depend on.
//!
//! # Starting again
//!
//! Two things that only a pass can show make the repair rewind its output and write it again:
//!
//! - The audit fails under pushdown. The next pass fetches whole blocks, to leave the forger out.
//! - Some stripe is so damaged that it decodes only with the newcomer's old share, and would not with
//!   the new one. The next pass keeps the old coefficients, so that replacing the share loses nothing.

mod design;
mod helpers;
mod pass;
mod rebuild;
mod report;
mod settings;
mod sketch_audit;

use std::io::{Seek, Write};

use itertools::Itertools;

use super::set::Fetch;
use super::{ShareSet, StoreError};
use crate::progress::{Task, in_turn};
use crate::repair::{Guarantee, Reads, RepairPlan};
use design::{Design, unchecked_nodes};
use pass::ShareWriter;

pub use report::{Audited, FallbackReason, HelperTraffic, Repaired};
pub use settings::RepairSettings;

/// Whether a new share will take the place of a file, which may be a share that was not given.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Target {
    Vacant,
    Occupied,
}

impl ShareSet {
    /// Writes a new share for a node to `output`, which must be at its start.
    /// `progress` is told the bytes of the file done.
    ///
    /// An old share of that node in the set serves for stripes that the others cannot supply. It can
    /// always be replaced by the new one without losing a stripe.
    ///
    /// # Errors
    ///
    /// If the node or the helpers do not fit the system, a stripe has too few sound blocks, or
    /// writing fails. What was written must then be discarded.
    pub fn repair(
        &self,
        settings: &RepairSettings,
        output: impl Write + Seek + Send,
        progress: impl FnMut(u64) + Send,
    ) -> Result<Repaired, StoreError> {
        let progress = in_turn(progress);
        let progress = self.progress().telling(&progress);
        self.repair_with(Target::Vacant, settings, output, progress)
    }

    pub(super) fn repair_with<W: Write + Seek + Send>(
        &self,
        target: Target,
        settings: &RepairSettings,
        mut output: W,
        progress: Task<'_>,
    ) -> Result<Repaired, StoreError> {
        let (node, geometry, is_exact) = (settings.node, self.geometry(), self.encoding.code.exact);
        settings.check(self)?;
        // Refuse early if the shares are too short to decode the file. An exact code can repair from
        // fewer than that, and needs it only if there is no plan.
        if !is_exact {
            self.check_lengths()?;
        }
        let mut design = Design::choose(self, settings)?;
        if design.plan.is_err() {
            self.check_lengths()?;
        }

        // A stripe may depend on a share that is to be replaced, and only whole blocks of the others
        // show that it does not. An exact code gives the node the same bytes again.
        let replaces = target == Target::Occupied || !self.places_of(node).is_empty();
        let reads = if replaces && !is_exact { Reads::All } else { self.encoding.code.reads };
        let mut fetch = self.fetch_to_repair(reads);
        let mut writer = ShareWriter::new(self, reads, settings.audit, progress);
        let mut was_repeated = false;
        let mut write = |design: &Design, output: &mut W| {
            let mut written = match writer.write(design, fetch, &mut *output) {
                // The audit failed: some share is forged, and only whole blocks can show which.
                Err(StoreError::WrongHash) if fetch == Fetch::Pushdown => {
                    (fetch, was_repeated) = (self.distrust_pushdown(), true);
                    output.rewind().map_err(StoreError::Output)?;
                    writer.write(design, fetch, output)?
                }
                written => written?,
            };
            written.audit.repeated = was_repeated;
            Ok::<_, StoreError>(written)
        };
        let mut written = write(&design, &mut output)?;
        // Only reading the blocks shows that a stripe depends on the old share. That is too rare to
        // look for in a pass of its own, so the share is written again when it happens.
        if written.loses_a_stripe
            && !is_exact
            && let Some(as_before) = Design::as_before(self, node)
        {
            design = as_before;
            output.rewind().map_err(StoreError::Output)?;
            written = write(&design, &mut output)?;
        }

        let mut helpers = writer.into_traffic();
        let planned =
            design.plan.iter().flat_map(RepairPlan::helpers).map(|part| part.node()).collect_vec();
        // A node that was not in the plan is listed if the repair had to read it.
        helpers.retain(|helper| helper.bytes_read > 0 || planned.contains(&helper.node));
        Ok(Repaired {
            node,
            share_bytes: written.share_bytes,
            bytes: helpers.iter().map(|helper| helper.bytes).sum(),
            helpers,
            wire_bytes: self.disk.wire_bytes(),
            full_download_bytes: geometry.row_bytes() * geometry.file_symbols as u64,
            has_unused_symbols: design
                .plan
                .iter()
                .flat_map(RepairPlan::helpers)
                .any(|helper| helper.matrix().uses_only_some_columns()),
            header_bytes: self.shares.iter().map(|share| share.header_bytes).sum(),
            fallback: design.plan.is_err(),
            fallback_reason: design.plan.err(),
            stripes_decoded: written.stripes_decoded,
            audit: written.audit,
            certified: design.assurance.guarantee == Guarantee::Certified,
            unchecked: unchecked_nodes(self, node),
            assurance: design.assurance,
            obstacle: design.obstacle,
            findings: self.findings(),
            cautions: self.old_machine_caution().into_iter().collect(),
            file: self.file(),
        })
    }

    /// Says which nodes' machines are too old to work on these shares, if any are.
    fn old_machine_caution(&self) -> Option<String> {
        let on_old = self.shares.iter().filter(|share| share.source.is_on_old_machine());
        let nodes = on_old.map(|share| share.node()).dedup().join(", ");
        (!nodes.is_empty()).then(|| format!(
            "the regensim that serves node {nodes} is too old for shares with least reads or with this code, so every check of them downloads them whole; upgrade it there"
        ))
    }
}
