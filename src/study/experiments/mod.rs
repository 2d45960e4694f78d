//! The list of experiments. Each has a file here that implements `Definition`.

pub(super) mod achieve;
mod bounds;
mod compare;
mod design;
mod fleet;
pub(super) mod lifetime;
mod run;

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::columns::{Columns, Layout};
use super::definition::{Command, RunError};
use super::entry::Entry;
use super::outcome::Outcome;
use super::point::Point;
use crate::gf::Kernel;
use crate::scenario::{Scenario, ScenarioError, Source, TraceCache};

/// Makes the enum, its `ALL` and its table from one list, which only a macro can do.
macro_rules! experiments {
    ($($(#[$doc:meta])* $variant:ident => $entry:expr,)*) => {
        /// What is done at each point of a sweep. It prints and parses as the command's name.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        #[non_exhaustive]
        pub enum Experiment {
            $($(#[$doc])* $variant,)*
        }

        impl Experiment {
            /// Every experiment.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub(super) fn entry(self) -> Entry {
                match self {
                    $(Self::$variant => $entry,)*
                }
            }
        }
    };
}

experiments! {
    /// [`sim::run`](crate::sim::run()).
    Run => Entry::whole::<run::Run>(),
    /// [`Analysis::of`](crate::capacity::Analysis::of).
    Bounds => Entry::whole::<bounds::Bounds>(),
    /// [`achieve::run`](crate::sim::achieve::run).
    Achieve => Entry::sliced::<achieve::Achieve>(),
    /// [`lifetime::run`](crate::sim::lifetime::run).
    Lifetime => Entry::sliced::<lifetime::Lifetime>(),
    /// [`compare`](crate::study::compare()).
    Compare => Entry::whole::<compare::Compare>(),
    /// [`Scenario::design`].
    Design => Entry::whole::<design::Design>(),
    /// [`fleet::run`](crate::fleet::run).
    Fleet => Entry::sliced::<fleet::Fleet>(),
}

impl Experiment {
    /// The name of its command.
    pub fn name(self) -> &'static str {
        self.entry().name
    }

    /// Reads a scenario as its command does.
    ///
    /// # Errors
    ///
    /// As for [`Source::parse`], and for a comparison on more nodes than any code may have.
    pub fn parse(self, source: &Source) -> Result<Scenario, ScenarioError> {
        (self.entry().parse)(source)
    }

    /// Runs it on a scenario that [`Self::parse`] gave.
    #[doc(hidden)]
    pub fn run(self, scenario: &Scenario, kernel: Kernel) -> Result<Outcome, RunError> {
        (self.entry().run)(scenario, &TraceCache::default(), kernel)
    }

    /// The command that the program is to make for it, unless it has one written by hand.
    #[doc(hidden)]
    pub fn command(self) -> Option<Command> {
        self.entry().command
    }

    /// Whether its trials can be shared among machines.
    #[doc(hidden)]
    pub fn is_sliced(self) -> bool {
        self.entry().slicing.is_some()
    }

    /// The list in its result that gives the rows of a data frame.
    #[doc(hidden)]
    pub fn rows(self) -> Option<&'static str> {
        self.entry().rows
    }

    pub(crate) fn columns(self) -> Columns {
        self.entry().columns
    }

    pub(crate) fn layout(self, points: &[Point]) -> Layout {
        (self.entry().layout)(points)
    }
}

impl fmt::Display for Experiment {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl FromStr for Experiment {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let known = Self::ALL.iter().find(|experiment| experiment.name() == name);
        let names = || itertools::join(Self::ALL, ", ");
        known.copied().ok_or_else(|| format!("`{name}` cannot be swept; give one of {}", names()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_store_each_experiment_under_the_name_of_its_command() {
        for &experiment in Experiment::ALL {
            assert_eq!(serde_json::to_value(experiment).unwrap(), experiment.name());
            assert_eq!(experiment.name().parse(), Ok(experiment));
        }
    }

    /// A file that is read in any other way would be missing from the fingerprint of a slice.
    #[test]
    fn experiments_read_files_only_through_their_inputs() {
        let readers = "fs:: File:: .file() .read_code( scenario.run_settings( \
                       scenario.lifetime_settings( .cached_lifetime_settings( \
                       scenario.fleet_settings";
        for experiment in Experiment::ALL {
            let root = env!("CARGO_MANIFEST_DIR");
            let stem = experiment.name().replace('-', "_");
            let path = format!("{root}/src/study/experiments/{stem}.rs");
            let code = std::fs::read_to_string(path).unwrap();
            for reader in readers.split_whitespace() {
                assert!(!code.contains(reader), "{experiment} uses {reader}");
            }
        }
    }
}
