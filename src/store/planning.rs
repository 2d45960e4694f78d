//! The [`Planner`] of an encoding, built again from its headers, and what that can promise.

use super::share::Share;
use super::{ShareSet, StoreError};
use crate::repair::{Mode, Planner};

/// An exact code is built again from its kind and the system, and a share with other rows is refused.
pub(super) fn planner_for(set: &ShareSet) -> Result<Planner, StoreError> {
    let (code, system, file_symbols) =
        (set.encoding.code, set.system(), set.geometry().file_symbols);
    if !code.exact {
        let planner =
            Planner::new_with(code.reads, code.field, system, Some(file_symbols), Mode::Certified)?;
        return Ok(planner.with_kernel(set.kernel));
    }
    let refusal = |share: &Share| StoreError::NotItsCode { path: share.path.clone() };
    let built = set.named_code().ok_or_else(|| refusal(&set.shares[0]))?;
    if let Some(share) = set.shares.iter().find(|it| it.header.rows != *built.rows(it.node())) {
        return Err(refusal(share));
    }
    Ok(Planner::exact(built.clone()).with_kernel(set.kernel))
}

/// Whether a repair with every share at hand makes each set of k through its node decode.
pub(super) fn can_guarantee(set: &ShareSet) -> bool {
    planner_for(set).is_ok_and(|planner| planner.guarantee().holds())
}

/// The bound on the chance that one drawn share leaves some k nodes unable to decode, if one is proved.
pub(super) fn repair_miss_bound(set: &ShareSet) -> Option<f64> {
    let assurance = planner_for(set).ok()?.assurance_over(0.0, false);
    if assurance.guarantee.holds() { assurance.repair_miss_bound } else { None }
}
