//! `regensim fleet`. It is written by hand because it can also write out its placement.

use std::io::Write;
use std::path::PathBuf;

use itertools::Itertools;
use regensim::fleet;
use regensim::gf::Kernel;
use regensim::scenario::ScenarioError;
use regensim::study::{Experiment, Slice};

use super::Failure;
use super::input::{ScenarioArguments, toml_text};
use super::output::{OutputArguments, ShardArgument, print_slice};

const HOST_AFR_KEY: &str = "fleet.host_failures.afr";

/// A whole fleet of disks: what fits, how long a rebuild takes, and the chance of losing any data
#[derive(clap::Args)]
#[command(
    mut_arg("scenario", |it| it.help("A scenario, an inventory in CSV, the output of `ceph osd df tree`, or - for standard input")),
    after_help = "Examples:
  regensim fleet --hosts 12 --disks 10 --disk 20TB --afr 2% --ec 8+3,6+2
  regensim fleet --hosts 20 --disks 8 --disk 16TB --ec 10+4 --compare clay,lrc
  regensim fleet osd-df-tree.txt --map pg-dump.txt --pool 3 --ec 4+2
  regensim fleet mixed-racks --report fleet.html
  regensim sweep fleet twelve-hosts --vary fleet.afr=1%,2%,4%

`regensim example mixed-racks` shows the keys for racks, outages and bad sectors."
)]
pub struct Arguments {
    #[command(flatten)]
    keys: KeyFlags,
    #[command(flatten)]
    scenario: ScenarioArguments,
    #[command(flatten)]
    slice: ShardArgument,
    /// Also write the first scheme's groups, as a JSON list of lists of disk numbers
    #[arg(long, value_name = "FILE")]
    placement_out: Option<PathBuf>,
    #[command(flatten)]
    output: OutputArguments,
}

/// Flags that are each short for one key.
#[derive(clap::Args)]
struct KeyFlags {
    /// The number of hosts
    #[arg(long, value_name = "N", help_heading = "Hardware")]
    hosts: Option<String>,
    /// The disks in each host [default: 1]
    #[arg(long, value_name = "N", help_heading = "Hardware")]
    disks: Option<String>,
    /// The size of each disk, as in 20TB
    #[arg(long, value_name = "SIZE", help_heading = "Hardware")]
    disk: Option<String>,
    /// The share of the disks that fail in a year [default: 2%]
    #[arg(long, value_name = "RATE", help_heading = "Hardware")]
    afr: Option<String>,
    /// The share of the hosts that fail in a year, with all their disks [default: 0]
    #[arg(long, value_name = "RATE", help_heading = "Hardware")]
    host_afr: Option<String>,
    /// What repair may use of each disk's speed [default: 100MB/s]
    #[arg(long, value_name = "SPEED", help_heading = "Hardware")]
    disk_speed: Option<String>,
    /// What repair may use of each host's link [default: 10Gbit/s]
    #[arg(long, value_name = "SPEED", help_heading = "Hardware")]
    link: Option<String>,
    /// The number of racks that the hosts stand in
    #[arg(long, value_name = "N", help_heading = "Hardware")]
    racks: Option<String>,
    /// In place of --hosts: a table of them, or the output of `ceph osd df tree`
    #[arg(long, value_name = "FILE", help_heading = "Hardware")]
    inventory: Option<String>,
    /// Of a Ceph cluster, only the disks of this device class
    #[arg(long, value_name = "NAME", help_heading = "Hardware")]
    class: Option<String>,
    /// Data + parity shards, as in 8+3; several are compared [default: 1+2, three copies]
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = "Data")]
    ec: Vec<String>,
    /// Other codes to run on the same stripe: names as for --code, or random-least-reads
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = "Data")]
    compare: Vec<String>,
    /// The data, as a share of what the first stripe could hold. All others hold the same data [default: 80%, or what Ceph shows as used]
    #[arg(long, value_name = "SHARE", help_heading = "Data")]
    fill: Option<String>,
    /// The data, as a size
    #[arg(long, value_name = "SIZE", help_heading = "Data")]
    data: Option<String>,
    /// The placement groups [default: about 100 shards to a disk]
    #[arg(long, value_name = "N", help_heading = "Data")]
    groups: Option<String>,
    /// random, clustered, or copyset with --scatter [default: random]
    #[arg(long, value_name = "NAME", help_heading = "Data")]
    placement: Option<String>,
    /// For copysets, the disks that each shares groups with
    #[arg(long, value_name = "N", help_heading = "Data")]
    scatter: Option<String>,
    /// In place of --placement: the output of `ceph pg dump`, or of --placement-out
    #[arg(long, value_name = "FILE", help_heading = "Data")]
    map: Option<String>,
    /// The number of the pool to take from that map
    #[arg(long, value_name = "ID", help_heading = "Data")]
    pool: Option<String>,
    /// The failure domain: disk, host or rack [default: host]
    #[arg(long, value_name = "NAME", help_heading = "Data")]
    domain: Option<String>,
    /// The most shards of a group in one domain [default: 1]
    #[arg(long, value_name = "N", help_heading = "Data")]
    per_domain: Option<String>,
    /// From a failure until its rebuild begins [default: 10min]
    #[arg(long, value_name = "TIME", help_heading = "Repair")]
    timeout: Option<String>,
    /// Onto spare-space or onto the replacement [default: spare-space]
    #[arg(long, value_name = "WHERE", help_heading = "Repair")]
    rebuild: Option<String>,
    /// From then until a new disk is in place [default: 1d, or 0 if rebuilding onto it]
    #[arg(long, value_name = "TIME", help_heading = "Repair")]
    replace: Option<String>,
    /// The time in which no data may be lost [default: 1y]
    #[arg(long, value_name = "TIME")]
    duration: Option<String>,
    /// The histories to simulate [default: until the interval is tight]
    #[arg(long, value_name = "N")]
    trials: Option<String>,
}

impl KeyFlags {
    /// Each flag's key, and its value as TOML or bare text.
    fn by_key(&self) -> [(&'static str, Option<String>); 26] {
        let text = |flag: &Option<String>| flag.as_deref().map(toml_text);
        let list = |items: &[String]| {
            (!items.is_empty()).then(|| serde_json::Value::from(items).to_string())
        };
        [
            ("fleet.hosts", self.hosts.clone()),
            ("fleet.disks", self.disks.clone()),
            ("fleet.disk", self.disk.clone()),
            ("fleet.afr", self.afr.clone()),
            (HOST_AFR_KEY, self.host_afr.clone()),
            ("fleet.disk_speed", self.disk_speed.clone()),
            ("fleet.link", self.link.clone()),
            ("fleet.racks", self.racks.clone()),
            ("fleet.inventory", text(&self.inventory)),
            ("fleet.class", text(&self.class)),
            ("fleet.ec", list(&self.ec)),
            ("lifetime.compare", list(&self.compare)),
            ("fleet.fill", self.fill.clone()),
            ("fleet.data", self.data.clone()),
            ("fleet.groups", self.groups.clone()),
            ("fleet.placement", self.placement.clone()),
            ("fleet.scatter", self.scatter.clone()),
            ("fleet.map", text(&self.map)),
            ("fleet.pool", self.pool.clone()),
            ("fleet.domain", self.domain.clone()),
            ("fleet.per_domain", self.per_domain.clone()),
            ("lifetime.timeout", self.timeout.clone()),
            ("fleet.rebuild", self.rebuild.clone()),
            ("fleet.replace", self.replace.clone()),
            ("lifetime.duration", self.duration.clone()),
            ("lifetime.trials", self.trials.clone()),
        ]
    }

    /// The error, with the flag for each key that it names.
    fn explain(&self, error: ScenarioError) -> Failure {
        let is_named = |key: &&str| {
            ["`", " "].iter().any(|end| error.message().contains(&format!("`{key}{end}")))
        };
        let flag_for = |key: &str| {
            let (_, name) = key.split_once('.').unwrap_or_default();
            format!(
                "`{key}` is --{}",
                if key == HOST_AFR_KEY { "host_afr" } else { name }.replace('_', "-")
            )
        };
        let flags =
            self.by_key().into_iter().map(|(key, _)| key).filter(is_named).map(flag_for).join(", ");
        if flags.is_empty() {
            error.into()
        } else {
            Failure::BadInput(format!("{error}\nhelp: on the command line, {flags}"))
        }
    }
}

impl Arguments {
    pub fn execute(mut self, kernel: Kernel) -> Result<(), Failure> {
        for (key, value) in self.keys.by_key().into_iter().rev() {
            if let Some(value) = value {
                self.scenario.flags.set_by_flag(key, &value);
            }
        }
        if self.scenario.is_absent() {
            let message = "give a fleet, as in `--hosts 12 --disks 10 --disk 20TB --ec 8+3`, or a scenario, an inventory or the output of `ceph osd df tree`";
            return Err(Failure::BadInput(message.to_owned()));
        }
        let explain = |error| self.keys.explain(error);
        let scenario = self.scenario.source()?.parse_for_fleet().map_err(explain)?;
        let in_use = scenario.input_paths();
        let placement_file = self
            .placement_out
            .as_ref()
            .map(|path| self.output.create(path, &in_use))
            .transpose()?;
        let output = self.output.open(&[&in_use[..], self.placement_out.as_slice()].concat())?;
        let settings = scenario.fleet_settings(kernel).map_err(explain)?;
        let refusal = |error| explain(scenario.explain_fleet(&error));
        if let Some((path, file)) = self.placement_out.as_ref().zip(placement_file) {
            let groups = fleet::groups(&settings).map_err(refusal)?;
            let lines = groups.iter().map(|disks| format!("  [{}]", disks.iter().format(", ")));
            let written =
                file.file().write_all(format!("[\n{}\n]\n", lines.format(",\n")).as_bytes());
            written.and_then(|()| file.commit()).map_err(|error| Failure::writing(path, error))?;
        }
        if let Some(shard) = self.slice.shard {
            return print_slice(
                &Slice::trials(Experiment::Fleet, &scenario, shard, kernel).map_err(explain)?,
            );
        }
        output.emit_with_warnings(&fleet::run(&settings).map_err(refusal)?, &scenario)
    }
}
