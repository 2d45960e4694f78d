//! Whatever a table holds, reading it as an inventory or as a failure log may not panic, hang or
//! allocate without bound.

#![no_main]

use regensim::gf::Kernel;
use regensim::scenario::Source;
use regensim::trace::{self, Format};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Ok(source) = Source::read("fuzz.csv", input) else { return };
    if let Err(error) = trace::from_text(source.text(), &Format::default()) {
        assert!(!error.to_string().is_empty());
    }
    // A fleet's reader takes Ceph's JSON too. Its stripe is fixed, since building a code can be slow.
    if !source.text().contains(['=', '{']) || source.text().contains("\"crush_weight\"") {
        let fleet = source.clone().with_override("fleet.ec", "1+2").parse_for_fleet();
        if let Err(error) = fleet.and_then(|fleet| fleet.fleet_settings(Kernel::default())) {
            assert!(!error.to_string().is_empty());
        }
    }
    // With this sign it could be a scenario, which has a target of its own.
    if source.text().contains(['=', '{']) {
        return;
    }
    let source = source.with_override("design.survive", "1");
    match source.with_override("design.repair_within", "1 day").parse_to_design() {
        Ok(fleet) => assert!(!fleet.warnings().concat().contains('\u{1b}')),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
