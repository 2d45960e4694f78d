//! The commands that give every node a sound share again.

use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde::Serialize;

use super::share::Share;
use super::{CheckedShare, Fault, ShareSet, lossy_path};
use crate::system::NodeId;

/// One repair that is due.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Mend {
    /// The node that lacks a sound share.
    pub node: NodeId,
    /// Where its new share goes: over the damaged one, or else under a name that is free.
    #[serde(serialize_with = "lossy_path")]
    pub out: PathBuf,
    /// The command, for a POSIX shell. It relies on those before it.
    pub command: String,
}

impl ShareSet {
    /// Damaged shares are mended first, so that the missing ones find more helpers.
    pub(super) fn mend(&self, checked: &[CheckedShare], trusted: &[&Share]) -> Vec<Mend> {
        let has_sound_share =
            |node| checked.iter().any(|share| share.node == node && !share.damaged);
        let due = self.system().ids().filter(|&node| !has_sound_share(node));
        let mut sources = trusted.iter().map(|share| share.path.clone()).unique().collect_vec();
        let mend = |node| {
            let (out, overwrite) = match self.shares_of(node).next() {
                Some(damaged) => (damaged.path.clone(), true),
                None => self.path_for_missing(node),
            };
            let command = format!(
                "regensim repair {} --node {node} --out {}{}",
                sources.iter().map(|path| quoted(path)).join(" "),
                quoted(&out),
                if overwrite { " --force" } else { "" }
            );
            if !sources.contains(&out) {
                sources.push(out.clone());
            }
            Mend { node, out, command }
        };
        due.sorted_by_key(|&node| self.shares_of(node).next().is_none()).map(mend).collect()
    }

    /// A name in the style of the other shares, and whether it is that of a share beyond use.
    fn path_for_missing(&self, node: NodeId) -> (PathBuf, bool) {
        let in_style = self.shares.iter().find_map(|share| {
            let name = share.path.file_name()?.to_str()?;
            Some((share, name.strip_suffix(&format!(".{}.share", share.node()))?))
        });
        let (sibling, stem) = in_style.unwrap_or((&self.shares[0], "node"));
        let named = |tag: String| sibling.path.with_file_name(format!("{stem}{tag}.{node}.share"));
        let usual = named(String::new());
        let is_wreck = self.left_out.iter().any(|finding| {
            finding.path == usual && matches!(finding.fault, Fault::HeadersLost | Fault::NotAShare)
        });
        let mut free = std::iter::once(usual.clone())
            .chain((2..u16::MAX).map(|copy| named(format!("-{copy}"))))
            .filter(|path| path.symlink_metadata().is_err());
        if is_wreck { (usual, true) } else { (free.next().unwrap_or(usual), false) }
    }
}

/// `path` as one word that neither the shell nor the argument parser reads anything into.
fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    let start = if text.starts_with('-') { "./" } else { "" };
    if text.chars().all(|c| c.is_alphanumeric() || "/._-+,:@".contains(c)) {
        format!("{start}{text}")
    } else {
        format!("'{start}{}'", text.replace('\'', r"'\''"))
    }
}
