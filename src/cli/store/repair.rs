//! `regensim repair`.

use std::collections::HashSet;
use std::path::PathBuf;

use itertools::Itertools;
use regensim::gf::Kernel;
use regensim::store::{Catalog, RepairSettings};
use regensim::system::{NodeId, System};

use super::advice;
use super::destination::DestinationArguments;
use super::shares::{Shares, caution, warn};
use crate::cli::Failure;
use crate::cli::failure::is_standard_output;
use crate::cli::output::{print, print_result};
use crate::cli::progress::shown;

/// Make a new share for one node from a little of each of d others, or all that a scenario lacks
#[derive(clap::Args)]
#[command(
    after_help = "With --scenario and no --node, it mends every file there, and is silent if all is well.

Examples:
  regensim repair --scenario fleet.toml
  regensim repair shares --node 3 --out shares/photo.jpg.3.share
  regensim repair shares --name photo.jpg --node nas --helpers 1,3,4,5,6,7 --out nas.share"
)]
pub struct Arguments {
    #[command(flatten)]
    shares: Shares,
    /// The node to repair, by number or name
    #[arg(long, value_name = "N", required_unless_present = "scenario")]
    node: Option<String>,
    /// The d nodes to download from [default: those with the least β]
    #[arg(long, value_name = "LIST", value_delimiter = ',', requires = "node")]
    helpers: Option<Vec<String>>,
    /// Draw the same coefficients whenever the shares are the same [default: random]
    #[arg(long, value_name = "N", requires = "node")]
    seed: Option<u64>,
    /// Read only the helpers, even where they are too few to show a forged block
    #[arg(long, requires = "node")]
    no_audit: bool,
    /// Take a location whose disk is no longer mounted as it is now, and remember that
    #[arg(long, requires = "scenario", conflicts_with = "node")]
    accept_mounts: bool,
    /// The share to write [default: in the node's location]
    #[arg(
        long,
        short,
        value_name = "FILE",
        requires = "node",
        required_unless_present = "scenario"
    )]
    out: Option<PathBuf>,
    #[command(flatten)]
    destination: DestinationArguments,
}

impl Arguments {
    pub fn execute(mut self, kernel: Kernel) -> Result<(), Failure> {
        self.shares.is_for_repair = true;
        let Some(node) = &self.node else { return self.mend_all(kernel) };
        if self.out.as_deref().is_some_and(is_standard_output) {
            return Err(Failure::BadInput(
                "a share cannot go to standard output; give --out a path".into(),
            ));
        }
        let shares = self.shares.open(kernel, self.out.as_deref(), None, Catalog::to_repair)?;
        let file = shares.file();
        let find = |text: &String| find_node(&file.system, text.trim());
        let mut settings = RepairSettings::new(find(node)?);
        settings.helpers =
            self.helpers.map(|names| names.iter().map(find).try_collect()).transpose()?;
        (settings.seed, settings.audit) = (self.seed, !self.no_audit);
        self.destination.parents |= self.out.is_none();
        let out = self.out.or_else(|| shares.place_of(settings.node)).ok_or_else(|| {
            Failure::BadInput(
                "these shares are not in the locations of their nodes; give --out".into(),
            )
        })?;
        let repair = |destination: &_| shares.repair_to(&settings, destination);
        self.destination.write(&shares, &out, repair, |repaired| &repaired.cautions)
    }

    fn mend_all(&self, kernel: Kernel) -> Result<(), Failure> {
        let catalog = self.shares.catalog(kernel, |it| it.accepts_mounts = self.accept_mounts)?;
        let upkeep = shown(|| catalog.mend())?;
        let (concern, json) = (upkeep.concern(), self.destination.json);
        let advice = advice::after_repairs(&upkeep.survey, &self.shares);
        let has_changed_something = !(upkeep.repairs.is_empty() && upkeep.renamed.is_empty());
        if concern.is_none() && !has_changed_something && advice.is_empty() && !json {
            return Ok(());
        }
        let mut told = HashSet::new();
        let findings = upkeep.found.iter().chain(&upkeep.survey.findings);
        warn(&findings.filter(|finding| told.insert(finding.to_string())).cloned().collect_vec());
        caution(&upkeep.cautions);
        let mut printed = print_result(&upkeep, None, json);
        if !json {
            printed = printed.and_then(|()| print(advice));
        }
        concern.map_or(printed, |concern| Err(Failure::Failed(concern)))
    }
}

fn find_node(system: &System, text: &str) -> Result<NodeId, Failure> {
    let by_name = || system.nodes().iter().position(|node| node.name.as_deref() == Some(text));
    let by_number = text.parse().ok().and_then(|number| system.id(number));
    by_number.or_else(|| by_name().map(NodeId::from_index)).ok_or_else(|| {
        let names = system.nodes().iter().filter_map(|node| node.name.as_deref()).join(", ");
        let or_name = if names.is_empty() { names } else { format!(", or one of {names}") };
        Failure::BadInput(format!(
            "there is no node `{text}`; give a number from 1 to {}{or_name}",
            system.n()
        ))
    })
}
