//! The shares that a command is given, and what is said of them.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use itertools::Itertools;
use regensim::code::{Description, Reads};
use regensim::gf::{Field, Kernel};
use regensim::store::{
    Catalog, CatalogEntry, Fault, Finding, Search, ShareSet, StoreError, shell_word,
};

use crate::cli::failure::tell;
use crate::cli::progress::shown;
use crate::cli::{Failure, input};

#[derive(clap::Args)]
pub struct Shares {
    /// Share files in any order and under any names, or directories of them, here or at
    /// ssh://[USER@]HOST[:PORT]/PATH. With --scenario, the file's name
    #[arg(value_name = "SHARE", required_unless_present = "scenario")]
    paths: Vec<PathBuf>,
    /// Find the shares in the locations of this scenario's nodes
    #[arg(long)]
    scenario: Option<PathBuf>,
    /// Whether they are to be repaired, for which the scenario's `repair.shape` matters.
    #[arg(skip)]
    pub is_for_repair: bool,
    /// Among shares of several files, the one that is meant: its name, or the start of its id or hash
    #[arg(long, visible_alias = "file", value_name = "NAME")]
    name: Option<OsString>,
}

impl Shares {
    /// `adjust` may add to the search before it is made.
    pub fn catalog(
        &self,
        kernel: Kernel,
        adjust: impl FnOnce(&mut Search),
    ) -> Result<Catalog, Failure> {
        let (mut search, narrower) = match &self.scenario {
            Some(scenario) => {
                let scenario = input::open(scenario)?.parse()?;
                if self.is_for_repair {
                    scenario.require_stars("real shares are repaired")?;
                }
                let mut names = self.located_names()?.into_iter();
                let mut search = Search::at(scenario.locations()?, names.next());
                search.plan = Some(scenario.system().clone());
                (search, names.next())
            }
            None => (Search::among(&self.paths), self.name.as_deref()),
        };
        search.kernel = kernel;
        adjust(&mut search);
        if self.name.is_some() {
            search.likely_name = self.name.clone();
        }
        let all = shown(|| Catalog::find(&search))?;
        let Some(name) = narrower else { return Ok(all) };
        all.clone().named(name).map_err(|error| with_listing(error, &all))
    }

    /// The shares of the one file that `choose` finds to be meant for `out`, which may be called
    /// after it as `likely_name`.
    pub fn open(
        &self,
        kernel: Kernel,
        out: Option<&Path>,
        likely_name: Option<&OsStr>,
        choose: fn(&Catalog, Option<&Path>) -> Result<ShareSet, StoreError>,
    ) -> Result<ShareSet, Failure> {
        let catalog = self.catalog(kernel, |it| it.likely_name = likely_name.map(Into::into))?;
        shown(|| choose(&catalog, out)).map_err(|error| with_listing(error, &catalog))
    }

    pub fn has_scenario(&self) -> bool {
        self.scenario.is_some()
    }

    /// `regensim VERB` on the same shares.
    pub fn command(&self, verb: &str) -> String {
        let located = self.located_names().unwrap_or_default();
        let name = if self.has_scenario() { located.last().copied() } else { self.name.as_deref() };
        let name = name.map(|name| flag("name", name)).unwrap_or_default();
        format!("regensim {verb}{}{name}", self.places())
    }

    pub fn discard_command(&self, id: &str) -> String {
        format!("regensim prune{} --discard {id}", self.places())
    }

    /// Through a file, since a pipe would go on to encode what a failed decode had written.
    pub fn encode_again_command(&self, name: &OsStr, code: Option<Description>) -> String {
        let code = code.map(code_flag).unwrap_or_default();
        let which = self.places() + &flag("name", name);
        format!(
            r#"d=$(mktemp -d) && regensim decode{which} --out "$d/f" && regensim encode "$d/f"{which}{code} --force --prune && rm -r "$d""#
        )
    }

    /// Whether the scenario asks for another code than the default.
    pub fn scenario_chooses_code(&self) -> bool {
        let code = self.scenario.as_ref().and_then(|path| {
            let scenario = input::open(path).ok()?.parse().ok()?;
            Some(scenario.planner(Kernel::default()).ok()?.code())
        });
        code.is_some_and(|code| !code_flag(code).is_empty())
    }

    /// The arguments that say where the shares are, each after a space.
    fn places(&self) -> String {
        if let Some(scenario) = &self.scenario {
            return flag("scenario", scenario.as_ref());
        }
        let word = |path: &PathBuf| {
            let is_like_a_flag = path.as_os_str().as_encoded_bytes().starts_with(b"-");
            format!(" {}{}", if is_like_a_flag { "./" } else { "" }, shell_word(path))
        };
        self.paths.iter().map(word).collect()
    }

    /// With a scenario: the file's name, and then any id that chooses among its versions.
    fn located_names(&self) -> Result<Vec<&OsStr>, Failure> {
        let given = match &self.paths[..] {
            [] => None,
            [name] if name.file_name() == Some(name.as_ref()) => Some(name.as_os_str()),
            _ => {
                return Err(Failure::BadInput(
                    "--scenario finds the shares itself; give it one file's name without a directory, or none"
                        .to_owned(),
                ));
            }
        };
        Ok(given.into_iter().chain(self.name.as_deref()).collect())
    }
}

/// The flags that ask for `code`, each after a space. The default needs none.
fn code_flag(code: Description) -> String {
    let reads = if code.reads == Reads::Least { " --reads least" } else { "" };
    let kind_or_field = if code.exact {
        format!(" --code {}", code.kind.name())
    } else if code.field == Field::BYTE {
        String::new()
    } else {
        format!(" --field-bits {}", code.field.bits())
    };
    kind_or_field + reads
}

fn flag(flag: &str, value: &OsStr) -> String {
    let joint = if value.as_encoded_bytes().starts_with(b"-") { "=" } else { " " };
    format!(" --{flag}{joint}{}", shell_word(value))
}

/// Lists the files to choose from, where that is what `error` asks for.
fn with_listing(error: StoreError, catalog: &Catalog) -> Failure {
    const MAX_LISTED: usize = 40;
    if !matches!(error, StoreError::Ambiguous { .. } | StoreError::UnknownName { .. }) {
        return error.into();
    }
    let line = |entry: &CatalogEntry| {
        let (file, first) = (entry.file(), entry.paths().next().unwrap_or("".as_ref()));
        format!(
            "\n  {}  {}: {} bytes, shares of {} of {} nodes, such as `{}`",
            &entry.id()[..8],
            file.file_name.as_deref().unwrap_or("(no name)").replace('\n', "\\n"),
            file.file_bytes,
            entry.nodes().len(),
            file.system.n(),
            first.display()
        )
    };
    let listed: String = catalog.entries().iter().take(MAX_LISTED).map(line).collect();
    let rest = match catalog.entries().len().saturating_sub(MAX_LISTED) {
        0 => String::new(),
        rest => format!("\n  and {rest} more, which `regensim verify` lists"),
    };
    Failure::BadInput(format!("{error}. Give --name one of these ids or names:{listed}{rest}"))
}

pub fn warn(findings: &[Finding]) {
    findings.iter().for_each(|finding| tell("warning", finding));
}

/// Says what protection a write went without.
pub fn caution<'a>(cautions: impl IntoIterator<Item = &'a String>) {
    cautions.into_iter().unique().for_each(|caution| tell("warning", caution));
}

impl From<StoreError> for Failure {
    fn from(error: StoreError) -> Self {
        match error {
            StoreError::Write { path, cause } => Self::writing(&path, cause),
            StoreError::NoShares { ref findings } => {
                warn(findings);
                let is_unread = |it: &Finding| matches!(it.fault, Fault::Inaccessible { .. });
                if findings.iter().any(is_unread) {
                    let advice = "no usable share is within reach; mend what the warnings name, and try again";
                    Self::Failed(advice.into())
                } else {
                    Self::Failed(error.to_string())
                }
            }
            StoreError::Superseded { ref older, ref findings, .. } => {
                warn(findings);
                Self::Failed(format!("{error}: to use that one, pass --name {}", &older[..8]))
            }
            StoreError::Leftover { .. } => Self::BadInput(format!(
                "{error}. Or pass --force --prune, which removes them once the new shares are in place"
            )),
            StoreError::Name { .. }
            | StoreError::LongName { .. }
            | StoreError::SameName { .. }
            | StoreError::NotDiscarded { .. }
            | StoreError::TooLong
            | StoreError::AboveCapacity { .. }
            | StoreError::Unplaced { .. }
            | StoreError::UncheckedLeastReads { .. }
            | StoreError::System { .. }
            | StoreError::OwnCode
            | StoreError::Address(_)
            | StoreError::Locations { .. }
            | StoreError::Taken { .. }
            | StoreError::HelperMissing { .. }
            | StoreError::Nodes(_) => Self::BadInput(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}
