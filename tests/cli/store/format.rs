//! Version 1 of the share format, which must open for ever. Never write these fixtures again.

use super::*;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/shares-v1");

/// The file in the fixtures.
fn content() -> Vec<u8> {
    (0..1000u32).map(|place| (place * place / 7) as u8).collect()
}

fn fixtures() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("file", content());
    for node in 1..=4 {
        sandbox
            .write(&share(node), std::fs::read(format!("{FIXTURES}/file.{node}.share")).unwrap());
    }
    sandbox
}

#[test]
fn version_1_shares_verify_decode_and_repair() {
    let sandbox = fixtures();
    assert_eq!(sandbox.json(&format!("verify {}", shares(1..=4)))["margin"]["nodes"], 2);
    let repair = format!("repair {} --node pi --out s/file.5.share", shares(2..=4));
    assert_eq!(sandbox.json(&repair)["certified"], true);
    for pair in (1..=5).combinations(2).filter(|pair| pair != &[1, 5]) {
        assert_restores(&sandbox, &shares(pair));
    }
}

#[test]
fn old_and_new_shares_are_as_the_manual_says() {
    let (old, new) = (fixtures(), encoded(500_000));
    (1..=4).for_each(|node| assert_follows_manual(&old.read(&share(node)), node, &content()));
    assert_follows_manual(&new.read(&share(8)), 8, &new.read("file"));
}

/// Rebuilds `share` from `docs/shares.md` alone, with none of the crate's code.
fn assert_follows_manual(share: &[u8], node: usize, file: &[u8]) {
    let number = |at: usize| u32::from_le_bytes(*share[at..].first_chunk().unwrap()) as usize;
    let (header, id) = (&share[..number(12)], &share[32..48]);
    let (file_symbols, symbol_bytes, system_end) = (number(88), number(92), 104 + number(100));
    assert_eq!((&share[..8], number(8), number(96)), (&b"\x89RGSH\r\n\x1a"[..], 1, node));
    assert_eq!(&share[48..80], blake3::hash(file).as_bytes());
    assert_eq!(share[80..88], (file.len() as u64).to_le_bytes());
    assert_eq!(number(header.len() - 12), header.len());
    assert_eq!(header[header.len() - 8..], crc(&header[..header.len() - 8]));
    let system: serde_json::Value = serde_json::from_slice(&share[104..system_end]).unwrap();
    let rows = header[system_end..header.len() - 12].chunks(file_symbols);
    assert_eq!(system["nodes"][node - 1]["alpha"], rows.len());

    let mut expected = header.to_vec();
    for (stripe_number, stripe) in (0u64..).zip(file.chunks(file_symbols * symbol_bytes)) {
        let length = stripe.len().div_ceil(file_symbols);
        let coded = |(row, place): (&[u8], usize)| {
            let column = stripe.iter().skip(place).step_by(length);
            row.iter().zip(column).fold(0, |sum, (&weight, &byte)| sum ^ multiply(weight, byte))
        };
        let symbols = rows.clone().cartesian_product(0..length).map(coded).collect_vec();
        expected.extend(&symbols);
        expected.extend(crc(&[id, &stripe_number.to_le_bytes(), &symbols].concat()));
    }
    expected.extend(header);
    assert!(share == expected);
}

/// CRC-64/NVME, a bit at a time.
fn crc(bytes: &[u8]) -> [u8; 8] {
    let shift = |state: u64, _| (state >> 1) ^ ((state & 1) * 0x9A6C_9329_AC4B_C9B5);
    (!bytes.iter().fold(!0, |state, &byte| (0..8).fold(state ^ u64::from(byte), shift)))
        .to_le_bytes()
}

fn multiply(a: u8, b: u8) -> u8 {
    let step =
        |product: u8, bit: u8| (product << 1) ^ ((product >> 7) * 0x1D) ^ ((b >> bit & 1) * a);
    (0..8).rev().fold(0, step)
}
