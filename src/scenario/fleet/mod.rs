//! The `[fleet]` section, and the files that it names.
//!
//! `section` checks the keys, whichever command runs. For `fleet` alone, `hosts` then gathers the
//! hardware, `map` reads a given placement, and `defaults` notes what was left unsaid.
//! `stripes` turns `fleet.ec` into the keys of a stripe before anything else is read.

mod ceph_hosts;
mod defaults;
mod hosts;
mod map;
mod section;
mod stripes;

pub(super) use section::FleetSection;
pub(super) use stripes::write_stripe;
