//! The coefficients of a new encoding, and whether a planner's code can be stored as shares at all.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::StoreError;
use super::header::{Invalid, MAX_SYSTEM_BYTES, check_system, system_json};
use crate::code::{Construction, Description, Kind, Parameters, Reads};
use crate::gf::Matrix;
use crate::repair::{Mode, Planner, Standing};

/// Refuses what no share could hold, or a count of `locations` that fits neither none nor all nodes.
pub(super) fn check(planner: &Planner, locations: usize) -> Result<(), StoreError> {
    let (count, n) = (locations, planner.system().n());
    if count > 0 && count != n {
        return Err(StoreError::Locations { count, n });
    }
    let symbols = planner.file_symbols();
    if let Some(capacity) =
        planner.floors().capacity().filter(|&most| symbols as u64 > most && !planner.code().exact)
    {
        return Err(StoreError::AboveCapacity { symbols, capacity });
    }
    if system_json(planner.system()).len() > MAX_SYSTEM_BYTES {
        let cause = "it is over 4 MiB as JSON; use racks in place of a matrix, or fewer rules";
        return Err(StoreError::System { cause });
    }
    check_system(planner.system(), planner.field())
        .map_err(|Invalid(cause)| StoreError::System { cause })
}

/// Shares promise that any k decode, so draws are checked, and an LRC's k is raised to where it holds.
///
/// An exact code whose helpers need whole blocks gains nothing from least reads, so it is written
/// without them, in a format that more releases can read.
pub(super) fn for_shares(planner: &Planner) -> Result<Planner, StoreError> {
    let (system, kernel) = (planner.system(), planner.kernel());
    match planner.code() {
        Description { kind: Kind::Custom, .. } => Err(StoreError::OwnCode),
        _ if planner.exact_code().is_some_and(|code| code.spare > 0) => Err(StoreError::System {
            cause: "it is built to outvote, which only `run` does; leave `adversary` out, as shares are audited anyway",
        }),
        Description { kind, lrc: Some(lrc), .. } if system.k() < lrc.k() => {
            let parameters = Parameters { lrc: Some(lrc), alpha: None };
            let code =
                Construction::sure_to_decode(kind, parameters, system).expect("only k differs");
            Ok(Planner::exact(code.build(kernel)).with_kernel(kernel))
        }
        Description { reads: Reads::Least, .. }
            if let Some(code) = planner.exact_code()
                && !code.has_partial_reads() =>
        {
            Ok(Planner::exact(code.clone()).with_kernel(kernel))
        }
        _ => {
            let certifying = planner.resized(planner.file_symbols(), Mode::Certified)?;
            check_least_reads(&certifying)?;
            Ok(certifying)
        }
    }
}

/// Where floors go unchecked, least reads miss them by structure, which no field makes rare. Only on
/// equal nodes that all help has the rule alone never been seen to miss one.
fn check_least_reads(planner: &Planner) -> Result<(), StoreError> {
    let (system, code) = (planner.system(), planner.code());
    if code.exact || code.reads == Reads::All {
        return Ok(());
    }
    let is_rule_enough = system.classes().len() == 1 && system.d() == system.n() - 1;
    match planner.obstacle() {
        Some(obstacle) if !is_rule_enough => Err(StoreError::UncheckedLeastReads { obstacle }),
        _ => Ok(()),
    }
}

/// Every node's rows, stacked, and what is known of their floors.
///
/// They are given in the basis of the first B independent ones. That changes no rank, so the floors
/// still hold, and it makes those B symbols plain copies of the file. An exact code is built so.
pub(super) fn place(planner: &Planner, seed: u64) -> Result<(Matrix, Standing), StoreError> {
    let (symbols, kernel) = (planner.file_symbols(), planner.kernel());
    let placement = planner.place(&mut ChaCha8Rng::seed_from_u64(seed));
    let rows = placement.holdings.stack(planner.system().ids());
    if planner.code().exact {
        return Ok((rows, placement.standing));
    }
    let basis = rows.picked(rows.independent_rows(kernel));
    let inverse = basis.inverse(kernel).ok_or(StoreError::Unplaced { symbols })?;
    Ok((rows.times(&inverse, kernel), placement.standing))
}
