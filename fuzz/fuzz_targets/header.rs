//! Whatever a header says, no job may panic, hang or allocate without bound.
//!
//! A fuzzer never gets past a checksum, so each input is tried twice: as a file, and as the fields
//! of a header whose frame and checksum are made anew. Real shares thus serve as seeds.

#![no_main]

use std::io::empty;

use crc_fast::crc64_nvme;
use regensim::gf::Kernel;
use regensim::report::{Report, to_json};
use regensim::store::{RepairSettings, ShareSet};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    run_every_job(input);
    let Some((length, rest)) = input.get(12..).and_then(<[u8]>::split_first_chunk) else { return };
    let field_bytes = (u32::from_le_bytes(*length) as usize).saturating_sub(28).min(rest.len());
    let (fields, rest) = rest.split_at(field_bytes);
    let length = (field_bytes as u32 + 28).to_le_bytes();
    let mut share = [b"\x89RGSH\r\n\x1a", &input[8..12], &length, fields, &length].concat();
    share.extend(crc64_nvme(&share).to_le_bytes());
    share.extend(rest.get(12..).unwrap_or_default());
    run_every_job(&share);
});

fn run_every_job(share: &[u8]) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, share).unwrap();
    let Ok(set) = ShareSet::open([&file], Kernel::default()) else { return };
    let verified = set.verify(|_| {}).unwrap();
    assert!(!verified.summary().to_string().is_empty() && to_json(&verified, None).is_ok());
    assert_eq!(set.decode(empty(), |_| {}).is_ok(), verified.restorable);
    for node in verified.file.system.ids().take(3) {
        if let Ok(repaired) = set.repair(&RepairSettings::new(node), empty(), |_| {}) {
            assert!(!repaired.summary().to_string().is_empty());
        }
    }
}
