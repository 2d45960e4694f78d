//! A scenario as the settings of `fleet`, with a scheme for each of its codes on each of its stripes.

use std::path::Path;

use super::error::{Origin, Problem};
use super::source::{read_bounded, refuse};
use super::{Scenario, ScenarioError, Source};
use crate::code::{Construction, FieldChoice, Kind};
use crate::fleet::{Scheme, Settings};
use crate::gf::Kernel;
use crate::repair::{Mode, Planner, RANDOM_LEAST_READS, Reads};
use crate::sim::{SimError, lifetime};
use crate::system::System;
use crate::text;

/// Room for the JSON of `ceph pg dump` on a cluster of 100,000 groups.
const MAX_FILE_BYTES: u64 = 512 << 20;

impl Scenario {
    /// The settings of `[fleet]`, with its inventory and its map read, and its codes built.
    ///
    /// # Errors
    ///
    /// If a file cannot be read, a key that only `fleet` needs is missing, or a code cannot be built.
    pub fn fleet_settings(&self, kernel: Kernel) -> Result<Settings, ScenarioError> {
        self.fleet_settings_noting(kernel, |_, _, _| {})
    }

    /// Tells `note` the key, the path and the text of each file that `[fleet]` names.
    pub(crate) fn fleet_settings_noting(
        &self,
        kernel: Kernel,
        mut note: impl FnMut(&'static str, &Path, &str),
    ) -> Result<Settings, ScenarioError> {
        let mut read_file = |key, path: &Path| {
            let bytes =
                read_bounded(path, MAX_FILE_BYTES).map_err(|cause| self.error_at(key, cause))?;
            text::check_is_text(&bytes)
                .map_err(|cause| refuse(format!("in `{}`, {cause}", path.display())))?;
            let file = Source::from_text(path.to_string_lossy(), text::decode(&bytes));
            note(key, path, file.text());
            Ok(file)
        };
        let settings =
            self.fleet.settings(&self.source, &self.lifetime, self.system().n(), &mut read_file)?;
        let mut warnings = [&self.warnings[..], &settings.warnings].concat();
        let mut schemes = self.fleet_schemes(kernel)?;
        for scheme in &mut schemes {
            scheme.planner = scheme.planner.relayed_if_exact(self.shape);
            if scheme.planner.shape() != self.shape {
                warnings.push(lifetime::keeps_its_star(&scheme.name, self.shape));
            }
        }
        Ok(Settings { schemes, warnings, ..settings })
    }

    /// A refusal of those settings, pointing at the key at fault if the scenario has it.
    pub fn explain_fleet(&self, error: &SimError) -> ScenarioError {
        match error {
            SimError::Setting { key, .. } if self.tree.has(key) => self.error_at(key, error),
            _ => Problem::new(Origin::Nowhere, error.to_string()).render(&self.source),
        }
    }

    /// With several stripes, each scheme's name ends in its own, as in `clay 8+3`.
    fn fleet_schemes(&self, kernel: Kernel) -> Result<Vec<Scheme>, ScenarioError> {
        let mut schemes = self.schemes_on_stripe(kernel)?;
        if let [first, others @ ..] = &self.fleet.stripes[..]
            && !others.is_empty()
        {
            schemes.iter_mut().for_each(|scheme| scheme.name = format!("{} {first}", scheme.name));
            for stripe in others {
                let scenario = self
                    .source
                    .clone()
                    .with_override("fleet.ec", stripe.to_string())
                    .parse_for_fleet()?;
                let named = |it: Scheme| Scheme::new(format!("{} {stripe}", it.name), it.planner);
                schemes.extend(scenario.schemes_on_stripe(kernel)?.into_iter().map(named));
            }
        }
        schemes.extend(self.schemes_of_own_shape(kernel, &schemes)?);
        for index in 1..schemes.len() {
            if schemes[..index].iter().any(|earlier| earlier.name == schemes[index].name) {
                schemes[index].name += &format!(" ({})", index + 1);
            }
        }
        Ok(schemes)
    }

    /// The scenario's own code, and the rivals that are built for its n, k and d.
    fn schemes_on_stripe(&self, kernel: Kernel) -> Result<Vec<Scheme>, ScenarioError> {
        let own = self.planner(kernel)?;
        let own_kind = own.code().kind;
        let name =
            own.exact_code().map_or(lifetime::Scheme::NetworkCoding.name(), |code| code.name());
        let mut schemes = vec![Scheme::new(name, own.clone())];
        if !self.lifetime.has_compare {
            // The usual rival is not asked for, so it is no fault if it cannot be built.
            if ![Kind::ReedSolomon, Kind::Replication].contains(&own_kind) {
                let rival = self.rival(Kind::ReedSolomon, self.reads, kernel);
                schemes.extend(rival.map(|planner| Scheme::new(Kind::ReedSolomon.name(), planner)));
            }
            return Ok(schemes);
        }
        let shared = &self.lifetime.settings;
        let named = shared.compare.iter().map(|scheme| (scheme.name(), scheme.kind(), self.reads));
        let named = named.filter(|&(_, kind, _)| kind != own_kind && kind != Kind::Replication);
        let least_reads =
            shared.compares_least_reads.then_some((RANDOM_LEAST_READS, Kind::Random, Reads::Least));
        for (name, kind, reads) in named.chain(least_reads) {
            if schemes.iter().all(|scheme| scheme.name != name) {
                let planner = self
                    .rival(kind, reads, kernel)
                    .map_err(|cause| self.error_at("lifetime.compare", cause))?;
                schemes.push(Scheme::new(name, planner));
            }
        }
        Ok(schemes)
    }

    /// Random coding gets the field in which it holds its full capacity, and where no α is given, its
    /// point of least storage.
    fn rival(&self, kind: Kind, reads: Reads, kernel: Kernel) -> Result<Planner, String> {
        let asked = &self.asked;
        let construction = match kind {
            Kind::Random => {
                let (n, k, d) = (asked.n(), asked.k(), asked.d());
                let least_storage =
                    System::uniform(n, k, d, (d - k + 1) as u64, 1).map_err(|it| it.to_string())?;
                let system = if self.is_sized { asked } else { &least_storage };
                let planner =
                    Planner::new_with(reads, FieldChoice::Auto, system, None, Mode::Certified);
                return Ok(planner.map_err(|error| error.to_string())?.with_kernel(kernel));
            }
            _ => Construction::sure_to_decode(kind, self.parameters, asked),
        };
        let code = construction.map_err(|error| error.to_string())?.build(kernel);
        Ok(Planner::exact(code).with_kernel(kernel))
    }

    /// Replication and the codes in files, which bring their own number of shards.
    fn schemes_of_own_shape(
        &self,
        kernel: Kernel,
        others: &[Scheme],
    ) -> Result<Vec<Scheme>, ScenarioError> {
        let (shared, mut schemes) = (&self.lifetime.settings, Vec::new());
        let is_asked =
            self.lifetime.has_compare && shared.compare.contains(&lifetime::Scheme::Replication);
        let is_there = |it: &Scheme| {
            it.planner.code().kind == Kind::Replication && it.planner.system().n() == shared.copies
        };
        if is_asked && !others.iter().any(is_there) {
            let refusal = || {
                self.error_at("lifetime.copies", "replication in a fleet needs 2 or more `copies`")
            };
            let system = System::uniform(shared.copies, 1, 1, 1, 1).map_err(|_| refusal())?;
            let code =
                Construction::new(Kind::Replication, &system).map_err(|_| refusal())?.build(kernel);
            schemes.push(Scheme::new(
                Kind::Replication.name(),
                Planner::exact(code).with_kernel(kernel),
            ));
        }
        for path in &self.lifetime.code_paths {
            let code = self.read_rival_of_fleet(path, kernel)?;
            schemes.push(Scheme::new(
                code.name().to_owned(),
                Planner::exact(code).with_kernel(kernel),
            ));
        }
        Ok(schemes)
    }

    /// A code on as many nodes as the stripe takes the stripe's k and d. Any other keeps its own.
    fn read_rival_of_fleet(
        &self,
        path: &Path,
        kernel: Kernel,
    ) -> Result<crate::code::LinearCode, ScenarioError> {
        let draft = super::code::read_draft(path).map_err(refuse)?;
        let asked = if draft.n() == self.asked.n() { Some(&self.asked) } else { None };
        draft
            .finish(asked, kernel)
            .map_err(|error| refuse(format!("in `{}`, {error}", path.display())))
    }
}
