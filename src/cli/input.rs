//! The arguments that say which scenario to use.
//!
//! Flags become TOML text or overrides of keys, so that the library's one reader checks them all.

use std::path::{Path, PathBuf};

use itertools::Itertools;
use regensim::code::Kind;
use regensim::scenario::{Scenario, Source};

use super::Failure;
use super::failure::tell;

/// A scenario given as the command's first argument, or by flags.
#[derive(clap::Args)]
pub struct ScenarioArguments {
    /// A scenario in TOML or JSON, - for standard input, or a name from `regensim example`
    #[arg(conflicts_with_all = ["alpha", "beta", "n"])]
    pub scenario: Option<PathBuf>,
    #[command(flatten)]
    pub flags: ScenarioFlags,
}

impl ScenarioArguments {
    pub fn source(&self) -> Result<Source, Failure> {
        self.flags.source(self.scenario.as_ref())
    }

    pub fn parse(&self) -> Result<Scenario, Failure> {
        Ok(warned(self.source()?.parse()?))
    }

    /// Whether neither a scenario nor a system was given.
    pub fn is_absent(&self) -> bool {
        self.scenario.is_none() && !self.flags.gives_nodes()
    }
}

/// The flags that describe a system in place of a scenario, or change one.
#[derive(clap::Args)]
pub struct ScenarioFlags {
    /// In place of a scenario: the symbols each node stores, or one value for all
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = "Scenario")]
    alpha: Vec<String>,
    /// The symbols each node sends as a helper, or one value for all
    #[arg(long, value_name = "LIST", value_delimiter = ',', help_heading = "Scenario")]
    beta: Vec<String>,
    /// The number of nodes, where --alpha and --beta are single values or the code sets them
    #[arg(short, help_heading = "Scenario")]
    n: Option<usize>,
    /// The nodes that a collector reads
    #[arg(short, help_heading = "Scenario")]
    k: Option<String>,
    /// The helpers of a repair [default: n - 1]
    #[arg(short, help_heading = "Scenario")]
    d: Option<String>,
    #[arg(long = "code", value_name = "NAME|FILE", help = code_help(), help_heading = "Scenario")]
    pub codes: Vec<String>,
    /// The field GF(2^N): 1, 2, 4, 8, 16, 24, ... 128, or auto for the full capacity [default: 8]
    #[arg(long, value_name = "N", help_heading = "Scenario")]
    field_bits: Option<String>,
    /// What a helper reads: all that it stores, or the least that will do [default: all]
    #[arg(long, value_name = "all|least", help_heading = "Scenario")]
    reads: Option<String>,
    /// The seed of every random choice
    #[arg(long, value_name = "N", help_heading = "Scenario")]
    seed: Option<String>,
    /// Set any scenario key, as in repair.mode=blind or nodes.2.alpha=4; no value unsets it
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = assignment, help_heading = "Scenario")]
    overrides: Vec<(String, String)>,
}

impl ScenarioFlags {
    /// The scenario at `path`, or else the one that the flags describe, with overrides applied.
    pub fn source(&self, path: Option<&PathBuf>) -> Result<Source, Failure> {
        self.laid_over(self.base(path)?)
    }

    /// The same without the overrides.
    pub fn base(&self, path: Option<&PathBuf>) -> Result<Source, Failure> {
        match path {
            Some(path) => open(path),
            None => Ok(Source::from_text("command line", self.nodes_as_toml()?)),
        }
    }

    pub fn laid_over(&self, base: Source) -> Result<Source, Failure> {
        // Only a code's file comes with an override, which names it.
        if !base.overrides().is_empty() && !self.codes.is_empty() {
            return Err(Failure::BadInput(format!(
                "`{}` is a code, and --code names another; give one, or for `compare` and `bench` each as --code",
                base.label()
            )));
        }
        if self.codes.len() > 1 {
            return Err(Failure::BadInput(
                "give one --code; only `compare` and `bench` take several".to_owned(),
            ));
        }
        let code = self.codes.first().cloned();
        let is_file = code.as_deref().is_some_and(is_code_file);
        // A file's name is put in quotes, so that it is not read as TOML.
        let code = code.map(|code| if is_file { toml_text(&code) } else { code });
        let flags = [
            (if is_file { "code.path" } else { "code.kind" }, &code),
            ("k", &self.k),
            ("d", &self.d),
            ("code.field_bits", &self.field_bits),
            ("repair.reads", &self.reads),
            ("seed", &self.seed),
        ];
        let flags =
            flags.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value.clone()?)));
        Ok(flags
            .chain(self.overrides.clone())
            .fold(base, |source, (key, value)| source.with_override(key, value)))
    }

    /// Sets a key for a command's own flag. A `--set` of the same key comes later, and so wins.
    pub fn set_by_flag(&mut self, key: &str, value: &str) {
        self.overrides.insert(0, (key.to_owned(), value.to_owned()));
    }

    /// Whether any flag but `--seed` changes a scenario.
    pub fn has_overrides(&self) -> bool {
        [&self.k, &self.d, &self.field_bits, &self.reads].iter().any(|flag| flag.is_some())
            || !self.overrides.is_empty()
            || !self.codes.is_empty()
    }

    /// Whether the flags say how many nodes there are, as a code's file does.
    pub fn gives_nodes(&self) -> bool {
        let is_layout = |key: &str| {
            key.starts_with("code.lrc") || key == "code.path" || key.starts_with("fleet.")
        };
        !(self.alpha.is_empty() && self.beta.is_empty())
            || self.n.is_some()
            || self.codes.iter().any(|code| is_code_file(code))
            || self.overrides.iter().any(|(key, _)| is_layout(key))
    }

    /// The `nodes` of a scenario, from `--alpha`, `--beta` and `-n`.
    fn nodes_as_toml(&self) -> Result<String, Failure> {
        let refuse = |mend: &str| Err(Failure::BadInput(mend.to_owned()));
        if !self.gives_nodes() {
            return refuse(
                "give a scenario (`regensim example` lists some), or --alpha, --beta and -k, or --code, -n and -k",
            );
        }
        let (alphas, betas) = (self.alpha.len(), self.beta.len());
        let listed = alphas.max(betas);
        if listed == 0 {
            // The code sets α and β, and perhaps the number of nodes too.
            return Ok(self.n.map_or(String::new(), |n| format!("nodes = [{{ count = {n} }}]\n")));
        }
        if listed == 1 && self.n.is_none() {
            return refuse("with one α and one β, give the number of nodes as -n");
        }
        let n = self.n.unwrap_or(listed);
        if [alphas, betas].iter().any(|&count| count > 1 && count != n) {
            return refuse(&format!(
                "--alpha has {alphas} values and --beta {betas}, for {n} nodes; give each one value, or one per node"
            ));
        }
        let entry = |node: usize| {
            let mut keys = Vec::new();
            for (key, list) in [("alpha", &self.alpha), ("beta", &self.beta)] {
                if !list.is_empty() {
                    keys.push(format!("{key} = {}", toml_value(&list[node % list.len()])));
                }
            }
            if listed == 1 {
                keys.push(format!("count = {n}"));
            }
            format!("  {{ {} }},\n", keys.join(", "))
        };
        Ok(format!("nodes = [\n{}]\n", (0..listed).map(entry).join("")))
    }
}

/// Prints the scenario's warnings, before any work whose failure they might explain.
pub fn warned(scenario: Scenario) -> Scenario {
    scenario.warnings().iter().for_each(|warning| tell("warning", warning));
    scenario
}

pub fn open(path: &Path) -> Result<Source, Failure> {
    Ok(if path == "-" {
        Source::read("standard input", std::io::stdin())
    } else {
        Source::open(path)
    }?)
}

/// Anything but a plain integer is quoted, and left for the scenario reader to judge.
fn toml_value(text: &str) -> String {
    text.trim().parse::<i64>().map_or_else(|_| toml_text(text), |number| number.to_string())
}

pub fn toml_text(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// Whether the value of `--code` names a file. A built-in code's name never does. Nor does a bare
/// word that no file has, so that a misspelt name gets the error for names.
pub fn is_code_file(code: &str) -> bool {
    Kind::NAMED.iter().all(|kind| kind.name() != code)
        && (code.contains(['.', '/', '\\']) || Path::new(code).is_file())
}

pub fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("write KEY=VALUE, as in failures.count=100")?;
    Ok((key.trim().to_owned(), value.trim().to_owned()))
}

fn code_help() -> String {
    let names = Kind::NAMED.iter().join(", ");
    format!("{names}, or the JSON file of a code of your own [default: random]")
}
