//! `regensim example`.

use clap::builder::PossibleValuesParser;
use regensim::scenario::builtins;

use super::Failure;
use super::output::print;

/// List the built-in scenarios, or print one to start your own from
#[derive(clap::Args)]
#[command(after_help = "Example:\n  regensim example two-racks > mine.toml")]
pub struct Arguments {
    /// The scenario to print
    #[arg(ignore_case = true, value_parser = PossibleValuesParser::new(builtins().iter().map(|builtin| builtin.name())))]
    name: Option<String>,
}

impl Arguments {
    pub fn execute(self) -> Result<(), Failure> {
        let is_named =
            |name: &str| self.name.as_ref().is_some_and(|wanted| wanted.eq_ignore_ascii_case(name));
        if let Some(builtin) = builtins().iter().find(|builtin| is_named(builtin.name())) {
            return print(builtin.text());
        }
        let width = builtins().iter().map(|builtin| builtin.name().len()).max().unwrap_or(0);
        builtins().iter().try_for_each(|builtin| {
            print(format_args!("{:width$}  {}\n", builtin.name(), builtin.summary()))
        })
    }
}
