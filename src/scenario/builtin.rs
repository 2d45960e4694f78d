//! The scenarios of `sim-scenarios/`, built into the program.

/// A scenario that needs no file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Builtin {
    name: &'static str,
    text: &'static str,
}

impl Builtin {
    /// What [`super::Source::open`] knows it by.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its commented TOML.
    pub fn text(&self) -> &'static str {
        self.text
    }

    /// What it shows, in one line: its first comment.
    pub fn summary(&self) -> &'static str {
        self.text.lines().next().unwrap_or_default().trim_start_matches("# ")
    }
}

macro_rules! builtins {
    ($($name:literal),* $(,)?) => {
        &[$(Builtin { name: $name, text: include_str!(concat!("../../sim-scenarios/", $name, ".toml")) }),*]
    };
}

/// Every built-in scenario. The first is the one that `regensim run` takes by default.
pub fn builtins() -> &'static [Builtin] {
    builtins![
        "mixed-fleet",
        "paper-small",
        "paper-large",
        "least-storage",
        "least-bandwidth",
        "wide-stripe",
        "two-racks",
        "asymmetric-repair",
        "scripted",
        "blind-loss",
        "over-capacity",
        "secret-kept",
        "secret-leaked",
        "secret-exact",
        "liar-undefended",
        "liar-outvoted",
        "liar-audited",
        "twelve-servers",
        "data-centre",
        "seven-racks",
        "home-pool",
        "made-up-trace",
        "twelve-hosts",
        "mixed-racks",
        "cooperative",
        "central",
        "rack-relays",
        "fixed-helpers",
        "relayed-reed-solomon",
    ]
}
