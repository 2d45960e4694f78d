//! Lays each scheme out on the same disks and with the same data, so that the comparison is fair.

use bytesize::ByteSize;
use rayon::prelude::*;

use super::model::Model;
use super::placement::{self, Layout};
use super::settings::{Data, Settings};
use super::stripe::Stripe;
use super::topology::Topology;
use crate::progress::{Task, Unit};
use crate::sim::SimError;
use crate::sim::lifetime::LeftOut;

pub(super) struct Lineup<'a> {
    settings: &'a Settings,
    pub topology: Topology,
    /// The first scheme, and the others that can hold its data.
    schemes: Vec<(Stripe, Layout)>,
    pub data_bytes: f64,
    pub left_out: Vec<LeftOut>,
}

impl<'a> Lineup<'a> {
    /// It is an error if the fleet cannot take the first scheme. Others are then left out.
    pub fn new(settings: &'a Settings) -> Result<Self, SimError> {
        settings.check()?;
        let task = Task::new(Unit::Cases, None);
        let stripes = settings.schemes.par_iter().map(|it| task.part(|| Stripe::new(it, settings)));
        let stripes: Vec<_> = stripes.collect();
        let topology = Topology::new(settings);
        let mut lineup =
            Self { settings, topology, schemes: Vec::new(), data_bytes: 0.0, left_out: Vec::new() };
        for (scheme, stripe) in settings.schemes.iter().zip(stripes) {
            match stripe.and_then(|stripe| lineup.add(stripe)) {
                Ok(()) => {}
                Err(error) if lineup.schemes.is_empty() => return Err(error),
                Err(error) => {
                    lineup
                        .left_out
                        .push(LeftOut { name: scheme.name.clone(), reason: error.to_string() });
                }
            }
        }
        Ok(lineup)
    }

    pub fn models(&self) -> Vec<Model<'_>> {
        self.schemes.iter().map(|(stripe, layout)| self.model(stripe, layout)).collect()
    }

    fn model<'m>(&'m self, stripe: &'m Stripe, layout: &'m Layout) -> Model<'m> {
        Model {
            settings: self.settings,
            topology: &self.topology,
            stripe,
            layout,
            data_bytes: self.data_bytes,
        }
    }

    fn add(&mut self, stripe: Stripe) -> Result<(), SimError> {
        let layout = match self.schemes.iter().find(|(other, _)| other.has_shards_like(&stripe)) {
            Some((_, layout)) => layout.with_shards(&stripe.symbols),
            None => placement::lay_out(self.settings, &self.topology, &stripe)?,
        };
        if self.schemes.is_empty() {
            self.data_bytes = match self.settings.data {
                Data::Fill(share) => (share * self.model(&stripe, &layout).usable_bytes()).max(1.0),
                Data::Bytes(bytes) => bytes as f64,
            };
        }
        let model = self.model(&stripe, &layout);
        if !model.fits() {
            let size = |bytes: f64| format!("{:.2}", ByteSize(bytes as u64).display().si());
            let (disk, _) = layout.fullest_disk(&self.topology);
            let message = format!(
                "{} of data does not fit: {} fills up once the fleet holds {}; lower `fleet.data` or `fleet.fill`",
                size(self.data_bytes),
                self.topology.name(disk),
                size(model.usable_bytes()),
            );
            return Err(SimError::Setting { key: "fleet.data", message });
        }
        model.check_effort()?;
        self.schemes.push((stripe, layout));
        Ok(())
    }
}
