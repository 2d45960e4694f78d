//! Mixes keys into a run's file, and tries the eavesdropper on its history.
//!
//! For ℓ = 1 each view is tried as it comes. For more, views are kept and their choices are tried
//! at the end. Where they are too many to keep, reservoir sampling keeps a uniform sample of them.

use bytes::Bytes;
use rand::{Rng, RngExt};
use rand_chacha::ChaCha8Rng;

use super::choices::Choices;
use super::precoder::{Precoded, Precoder};
use super::{Eavesdropper, Secrecy};
use crate::capacity::SecrecyBounds;
use crate::gf::{Field, Matrix};
use crate::progress;
use crate::repair::{Exposure, Guarantee, Holdings, Obstacle, PROVED_MISS, Planner, Repair, Sees};
use crate::sim::{Purpose, SimError, Streams};

/// The lives that a sample is drawn from are themselves a sample of about this size.
const KEPT_VIEWS_BYTES: usize = 4 << 20;

/// Gathers views as a run goes, in memory that does not grow with its length.
pub(in crate::sim) struct SecrecyState<'a> {
    planner: &'a Planner,
    eavesdropper: Eavesdropper,
    /// For an exact code, whose views are those of its n nodes, and those of any fallbacks.
    precoder: Option<Precoder>,
    result: Secrecy,
    choices: Choices,
    /// Whether no choice of views, tried or not, can have a rank above the number of keys.
    has_keys_enough: bool,
    views: Vec<Matrix>,
    /// The size of the reservoir `views`.
    max_views: usize,
    /// The views that have come, kept or not.
    seen: u64,
    rng: ChaCha8Rng,
}

impl<'a> SecrecyState<'a> {
    pub fn new(
        planner: &'a Planner,
        eavesdropper: Eavesdropper,
        repairs: u64,
        streams: Streams,
    ) -> Result<Self, SimError> {
        eavesdropper.check(planner)?;
        let (lives, file_symbols, field) =
            (eavesdropper.lives, planner.file_symbols(), planner.field());
        let all_lives = planner.system().n().saturating_add(repairs as usize);
        let precoded = planner.exact_code().map(|code| {
            Precoder::design(
                code,
                eavesdropper,
                planner.kernel(),
                &mut streams.rng(Purpose::Precoder),
            )
        });
        let (keys, choices, has_keys_enough) = match &precoded {
            Some(it) => (it.precoder.keys(), it.choices, it.has_keys_enough),
            None => {
                let most = eavesdropper.largest_view(planner);
                let keys = eavesdropper.keys.unwrap_or(most);
                // Between GF(2^8) and a proof, leaks are rare and only trying all shows that there is
                // none. A choice then costs little more than the keys' columns.
                let is_between = field > Field::BYTE
                    && eavesdropper.leak_bound(all_lives as u64, field) > PROVED_MISS;
                let size = if is_between && keys >= most { keys.div_ceil(2) } else { file_symbols };
                (keys, Choices::new(lives, all_lives, size, field), keys >= most)
            }
        };
        let (precoder, views) =
            precoded.map(|Precoded { precoder, views, .. }| (precoder, views)).unzip();
        let result = Secrecy {
            bounds: SecrecyBounds::of(planner.system(), lives),
            sees: eavesdropper.sees,
            view_rank: 0,
            secret_symbols: file_symbols,
            keys,
            choices: 0,
            exhaustive: choices.exhaustive,
            leaking_choices: 0,
            max_leak: 0,
            secret: false,
            guarantee: Guarantee::None,
            kept_symbols: 0,
            meets_bound: false,
            leak_bound: None,
            field: precoder.as_ref().map_or(field, Precoder::field),
            proving_field: None,
            recovered: false,
            bounds_caveat: None,
        };
        let sample_size =
            (KEPT_VIEWS_BYTES / file_symbols.max(64).pow(2) / field.pieces()).max(lives + 15);
        let max_views = if precoder.is_some() {
            planner.system().n() + sample_size
        } else if choices.exhaustive {
            all_lives
        } else {
            sample_size
        };
        let rng = streams.rng(Purpose::Lives);
        let mut secrecy = Self {
            planner,
            eavesdropper,
            precoder,
            result,
            choices,
            has_keys_enough,
            views: Vec::new(),
            max_views,
            seen: 0,
            rng,
        };
        views.iter().flatten().for_each(|view| secrecy.see(view));
        Ok(secrecy)
    }

    pub fn keys(&self) -> usize {
        self.result.keys
    }

    /// Those of an exact code's precoder.
    pub fn masks(&self) -> Option<&Matrix> {
        self.precoder.as_ref().map(|precoder| &precoder.masks)
    }

    /// The field in which keys are mixed, whose pieces a symbol must have.
    pub fn field(&self) -> Field {
        self.result.field
    }

    /// The source symbols end to end: the keys, then the file, unless they leave it no room.
    pub fn encode(&self, file: &[u8], symbol_bytes: usize, streams: Streams) -> Bytes {
        let mut source = vec![0; self.planner.file_symbols() * symbol_bytes];
        let (keys, secret) = source.split_at_mut(self.keys() * symbol_bytes);
        streams.rng(Purpose::Keys).fill_bytes(keys);
        secret.iter_mut().zip(file).for_each(|(target, &byte)| *target = byte);
        self.precoder.iter().for_each(|precoder| precoder.toggle(&mut source));
        source.into()
    }

    pub fn see_placement(&mut self, holdings: &Holdings) {
        if self.precoder.is_none() {
            holdings.slots().flatten().for_each(|rows| self.see(rows));
        }
    }

    pub fn see_repair(&mut self, repair: &Repair) {
        let sees_stored = self.result.sees == Sees::Stored;
        let view = if sees_stored { &repair.rows } else { &repair.received };
        let is_foreseen = sees_stored || is_regular(repair);
        self.has_keys_enough &= is_foreseen;
        match &self.precoder {
            None => self.see(view),
            Some(precoder) if !is_foreseen => self.see_unforeseen(&precoder.express(view)),
            Some(_) => {}
        }
    }

    /// A life of an exact code that is shown more than its node's view, which the precoder was drawn for.
    fn see_unforeseen(&mut self, view: &Matrix) {
        if view.rank(self.planner.kernel()) == self.planner.file_symbols() {
            // It is the whole file, to which other lives can add nothing.
            self.try_choice(view);
        } else if self.choices.lives == 1 || !self.views.contains(view) {
            self.see(view);
        }
    }

    /// Takes in that an exact code has had more views than nodes, so there are more choices.
    fn recount_choices(&mut self) {
        let (lives, file_symbols) = (self.choices.lives, self.planner.file_symbols());
        if self.precoder.is_some() && lives > 1 && self.seen > self.planner.system().n() as u64 {
            self.choices = Choices::new(lives, self.views.len(), file_symbols, self.field());
            self.result.exhaustive =
                self.choices.exhaustive && self.seen == self.views.len() as u64;
        }
    }

    /// Tries one life's view, or offers it to the reservoir.
    fn see(&mut self, view: &Matrix) {
        self.seen += 1;
        if self.choices.lives == 1 {
            self.try_choice(view);
        } else if self.views.len() < self.max_views {
            self.views.push(view.clone());
        } else if let Some(slot) = self.views.get_mut(self.rng.random_range(0..self.seen) as usize)
        {
            slot.clone_from(view);
        }
    }

    /// `decoded` is the source as the nodes gave it back, if they did.
    pub fn finish(mut self, decoded: Option<Vec<u8>>, file: &[u8]) -> Secrecy {
        self.recount_choices();
        let views = std::mem::take(&mut self.views);
        self.choices.among(&views, &mut self.rng).for_each(|view| self.try_choice(&view));
        let Secrecy { exhaustive, leaking_choices, keys, field, ref bounds, .. } = self.result;
        let (room, bound) =
            (self.planner.file_symbols() - keys, self.eavesdropper.leak_bound(self.seen, field));
        let leak_bound = Some(bound).filter(|&it| self.has_keys_enough && !exhaustive && it < 1.0);
        let guarantee = if leaking_choices > 0 || room == 0 {
            Guarantee::None
        } else if exhaustive {
            Guarantee::Certified
        } else if leak_bound.is_some_and(|bound| bound <= PROVED_MISS) {
            Guarantee::Proved
        } else {
            Guarantee::Sampled
        };
        let kept_symbols = if leaking_choices > 0 { 0 } else { room };
        let most = bounds.average_upper.floor().min(bounds.cut_upper.unwrap_or(u64::MAX));
        let lacks_field =
            self.precoder.is_none() && self.has_keys_enough && room > 0 && !guarantee.holds();
        let recovered = decoded.is_some_and(|mut source| {
            self.precoder.iter().for_each(|precoder| precoder.toggle(&mut source));
            let key_bytes = keys * source.len().div_ceil(keys + room);
            room > 0 && source[key_bytes..].starts_with(file)
        });
        Secrecy {
            secret: guarantee.holds(),
            guarantee,
            kept_symbols,
            meets_bound: guarantee.holds() && kept_symbols as u64 == most,
            leak_bound,
            proving_field: if lacks_field {
                self.eavesdropper.proving_field(self.seen)
            } else {
                None
            },
            recovered,
            bounds_caveat: self.bounds_caveat(kept_symbols as u64 > most),
            ..self.result
        }
    }

    /// The assumption of the bounds that this run does not meet, if any.
    fn bounds_caveat(&self, is_above_bound: bool) -> Option<&'static str> {
        let (planner, code) = (self.planner, self.planner.exact_code());
        let capacity = planner.floors().capacity();
        if self.result.sees == Sees::Stored {
            Some("the bounds assume that she sees downloads")
        } else if code.is_some_and(|code| !code.repairs_from_any_helpers()) {
            Some(
                "the bounds are for codes that repair from any d helpers, and this one needs certain helpers",
            )
        } else if planner.obstacle() == Some(Obstacle::Undecodable) {
            Some(
                "the bounds are for codes that any k nodes decode, and some cannot decode this one",
            )
        } else if capacity.is_some_and(|capacity| planner.file_symbols() as u64 > capacity) {
            Some(
                "the bounds are for a file that outlasts any failures, and this one is above the capacity",
            )
        } else if is_above_bound {
            Some(
                "the bounds are for a secret that is kept in every history, and only this history was checked",
            )
        } else {
            None
        }
    }

    fn try_choice(&mut self, view: &Matrix) {
        progress::checkpoint();
        let result = &mut self.result;
        let Exposure { rank, leak } = Exposure::of(view, result.keys, self.planner.kernel());
        result.choices += 1;
        result.leaking_choices += u64::from(leak > 0);
        result.max_leak = result.max_leak.max(leak);
        result.view_rank = result.view_rank.max(rank);
        result.secret_symbols = self.planner.file_symbols() - result.view_rank;
    }
}

/// Whether the newcomer downloaded only what its helpers send in one repair. A fallback shows it
/// more, and so does a repair that an audit had done again.
fn is_regular(repair: &Repair) -> bool {
    let sent: usize = repair.plan.helpers().iter().map(|helper| helper.symbols_sent()).sum();
    !repair.plan.is_fallback() && repair.received.row_count() == sent
}
