//! Jobs on real files in words.

use super::words::{self, bytes, counted, grouped, node_list, percent};
use super::{Report, Summary};
use crate::repair::Obstacle;
use crate::store::{
    Decoded, Encoded, FallbackReason, Margin, Repaired, StoreError, StoredFile, Verified,
};
use crate::system::NodeId;

impl Report for Encoded {
    fn summary(&self) -> Summary {
        let system = &self.file.system;
        let promise = if self.certified {
            "restore it"
        } else {
            "should restore it, but that is not certified"
        };
        let mut summary = Summary::new(format!(
            "Encoded {} into {}. Any {} of them {promise}.",
            bytes(self.file.file_bytes),
            counted(self.shares.len() as u64, "share"),
            system.k(),
        ));
        describe(&mut summary, &self.file);
        let overhead = bytes(self.total_bytes - self.ideal_bytes);
        let stored = format!(
            "{}, of which {overhead} is headers, checksums and padding",
            bytes(self.total_bytes)
        );
        summary.fact("Stored", stored);
        let rows = self.shares.iter().map(|share| {
            [
                words::node(system, share.node),
                system.alpha(share.node).to_string(),
                grouped(share.bytes),
                share.path.display().to_string(),
            ]
        });
        summary.table("Keep each share on its own node", ["Node", "α", "Bytes", "Share"], rows);
        explain(&mut summary, self.obstacle);
        summary
    }
}

impl Report for Decoded {
    fn summary(&self) -> Summary {
        let mut summary = Summary::new(format!(
            "Restored {} from {}. Its hash is right.",
            bytes(self.file.file_bytes),
            nodes(&self.nodes)
        ));
        describe(&mut summary, &self.file);
        summary
    }
}

impl Report for Repaired {
    fn summary(&self) -> Summary {
        let system = &self.file.system;
        let mut summary = Summary::new(format!(
            "Made a new share for node {} by downloading {}, {} of the {} of a full download. It is {}.",
            words::node(system, self.node),
            bytes(self.bytes),
            percent(self.bytes as f64 / self.full_download_bytes as f64),
            bytes(self.full_download_bytes),
            if self.certified { "certified" } else { "not certified" },
        ));
        summary.fact("New share", bytes(self.share_bytes));
        summary.fact("Read", bytes(self.helpers.iter().map(|helper| helper.bytes_read).sum()));
        summary.fact("Headers", format!("{}, for the coefficients", bytes(self.header_bytes)));
        let rows = self.helpers.iter().map(|helper| {
            [words::node(system, helper.node), grouped(helper.bytes_read), grouped(helper.bytes)]
        });
        summary.table("What each helper did", ["Node", "Bytes read", "Bytes sent"], rows);
        match self.fallback_reason {
            Some(FallbackReason::TooFewHelpers) => summary.note(format!(
                "Fewer than d = {} other shares are usable, so the repair fell back to decoding.",
                system.d()
            )),
            Some(FallbackReason::FloorMissed) => summary.note(
                "Nothing that the helpers could send met the rank floors, so the repair fell back to decoding.",
            ),
            Some(FallbackReason::OldShareNeeded) => summary.note(
                "Part of the file depends on this node's old share, so the repair fell back to decoding and kept the old coefficients.",
            ),
            None => {}
        }
        if self.stripes_decoded > 0 {
            summary.note(format!(
                "{} of {} had to be decoded, because a helper's block was not sound. Run `regensim verify` to mend that share too.",
                grouped(self.stripes_decoded),
                counted(self.file.stripes, "stripe"),
            ));
        }
        if !self.unchecked.is_empty() {
            summary.note(format!(
                "Floors that involve {} could not be checked: the share is missing, truncated or one of several. Run `regensim verify` once every node has one share.",
                nodes(&self.unchecked)
            ));
        }
        explain(&mut summary, self.obstacle);
        summary
    }
}

impl Report for Verified {
    fn summary(&self) -> Summary {
        let system = &self.file.system;
        let mut summary = Summary::new(match (&self.margin, &self.shortfall) {
            (Some(margin), _) => {
                format!("{} The file is restorable, {}.", state(self), leeway(margin))
            }
            (None, Some(shortfall)) => format!("The file cannot be restored: {shortfall}."),
            (None, None) => format!("The file cannot be restored: {}.", StoreError::WrongHash),
        });
        describe(&mut summary, &self.file);
        if let Some(margin) = self.margin.as_ref().filter(|margin| !margin.fatal_loss.is_empty()) {
            summary.fact("Fatal loss", format!("{}, for example", nodes(&margin.fatal_loss)));
        }
        let given = self.shares.iter().map(|share| {
            let state = if share.damaged { "damaged" } else { "sound" };
            (share.node, state, share.path.display().to_string())
        });
        let mut rows: Vec<_> = given
            .chain(self.missing.iter().map(|&node| (node, "missing", String::new())))
            .collect();
        rows.sort_by_key(|&(node, ..)| node);
        let rows = rows
            .into_iter()
            .map(|(node, state, path)| [words::node(system, node), state.to_owned(), path]);
        summary.table("Shares", ["Node", "State", "Share"], rows);
        let is_weak =
            |margin: &&Margin| self.sound && margin.fatal_loss.len() <= system.n() - system.k();
        if let Some(margin) = self.margin.as_ref().filter(is_weak) {
            summary.note(format!(
                "Not every {} nodes can decode, which repairs that are not certified can cause. With all shares at hand, repair a node other than {}.",
                system.k(),
                node_list(&margin.fatal_loss)
            ));
        }
        summary
    }
}

fn state(verified: &Verified) -> String {
    let damaged = verified.shares.iter().filter(|share| share.damaged).count();
    let shares = |count: usize| {
        format!("{} {}", counted(count as u64, "share"), if count == 1 { "is" } else { "are" })
    };
    match (damaged, verified.missing.len()) {
        (0, 0) => "Every node has a sound share.".to_owned(),
        (damaged, 0) => format!("{} damaged.", shares(damaged)),
        (0, missing) => format!("{} missing.", shares(missing)),
        (damaged, missing) => format!("{} damaged and {missing} missing.", shares(damaged)),
    }
}

fn leeway(margin: &Margin) -> String {
    let most = margin.fatal_loss.len().saturating_sub(1);
    let any = counted(margin.nodes as u64, "more node");
    match (margin.nodes, margin.exact) {
        (0, true) => "but losing one more node could lose it".to_owned(),
        (_, true) => format!("and any {any} may be lost"),
        (0, false) => {
            format!("and perhaps {most} more nodes may be lost; that is too much to check")
        }
        (_, false) => {
            format!("and any {any} may be lost; perhaps {most}, but that is too many sets to check")
        }
    }
}

fn describe(summary: &mut Summary, file: &StoredFile) {
    summary.fact(
        "File",
        format!("{} in {}", counted(file.file_bytes, "byte"), counted(file.stripes, "stripe")),
    );
    summary.fact("BLAKE3", &file.blake3);
    summary.fact("System", format!("{}, B = {}", words::shape(&file.system), file.file_symbols));
}

fn explain(summary: &mut Summary, obstacle: Option<Obstacle>) {
    if let Some(obstacle) = obstacle {
        summary.note(format!("Not certified: {obstacle}."));
    }
}

/// `node 3`, `nodes 1, 4–6`.
fn nodes(nodes: &[NodeId]) -> String {
    format!("node{} {}", if nodes.len() == 1 { "" } else { "s" }, node_list(nodes))
}
