//! Each room of `src/` uses only the rooms that `docs/architecture.md` allows it.

use std::fs;
use std::path::{Path, PathBuf};

const ROOMS: [&str; 10] =
    ["gf", "codec", "system", "capacity", "repair", "sim", "store", "scenario", "study", "report"];
/// Rooms that come earlier and are still out of bounds.
const APART: [(&str, &[&str]); 4] = [
    ("system", &["gf", "codec"]),
    ("capacity", &["gf", "codec"]),
    ("store", &["sim"]),
    ("scenario", &["store"]),
];

fn files_under(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files_under(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.to_owned()],
    }
}

#[test]
fn no_room_reaches_into_one_below_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for (place, room) in ROOMS.into_iter().enumerate() {
        let apart = APART.iter().filter(|(name, _)| *name == room).flat_map(|(_, others)| *others);
        let forbidden: Vec<_> = ROOMS[place + 1..].iter().chain(apart).collect();
        for file in files_under(&source.join(room)) {
            let text = fs::read_to_string(&file).unwrap();
            for line in text.lines().filter(|line| !line.trim_start().starts_with("//")) {
                let reaches = |other: &&&str| line.contains(&format!("crate::{other}"));
                assert!(
                    !forbidden.iter().any(reaches) && !line.contains("crate::{"),
                    "{}: {line}",
                    file.display()
                );
            }
        }
    }
}
