//! What one header says: the role of its column, and the unit of cells that have none.

use itertools::Itertools;

/// What a column gives.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// A name that belongs to one machine, so that rows which share it are that machine's disks.
    Host,
    Name,
    /// A name that many machines may share.
    Model,
    Count,
    Drives,
    Disk,
    Uplink,
    Downlink,
    Link,
    Price,
    Afr,
    Mttf,
    Rack,
    /// Only a fleet has a use for it.
    DiskSpeed,
}

/// Each role's headers, the surest first, in lower case and without spaces or punctuation.
const NAMES: [(Role, &str); 14] = [
    (
        Role::Host,
        "hostname host machine server node nodename servername machinename computer computername",
    ),
    (Role::Name, "name"),
    (Role::Model, "model type device devicename system hardware"),
    (Role::Count, "count quantity qty machines servers nodes hosts num number amount units"),
    (Role::Drives, "drives disks hdds ssds"),
    (Role::Disk, "disk disksize diskcapacity diskspace capacity storage size"),
    (Role::Uplink, "uplink uplinkspeed upload uploadspeed up"),
    (Role::Downlink, "downlink downlinkspeed download downloadspeed down"),
    (Role::Link, "link linkspeed network networkspeed nic bandwidth speed"),
    (Role::Price, "price"),
    (Role::Afr, "afr"),
    (Role::Mttf, "mttf mtbf"),
    (Role::Rack, "rack"),
    (Role::DiskSpeed, "diskspeed drivespeed"),
];
/// Headers that as often hold an address or a yes, and so count only where a cell is a speed.
pub(super) const POSSIBLE_LINKS: [&str; 6] =
    ["nicspeed", "nics", "ethernet", "networking", "lan", "net"];
/// Headers that as often number the rows, and so count only where the cells do not.
pub(super) const POSSIBLE_COUNTS: [&str; 2] = ["num", "number"];
const SITE_WORDS: [&str; 7] =
    ["site", "location", "cluster", "datacenter", "datacentre", "dc", "region"];
const DISK_WORDS: [&str; 7] = ["disk", "disks", "drive", "drives", "storage", "capacity", "space"];
const MEDIUM_WORDS: [&str; 5] = ["hdd", "hdds", "ssd", "ssds", "nvme"];
pub(super) const MACHINE_WORDS: [&str; 4] = ["host", "node", "machine", "server"];
const TOTAL_WORDS: [&str; 3] = ["raw", "total", "usable"];
const OTHER_SIZE_WORDS: [&str; 5] = ["size", "data", "per", "each", "of"];
const SIZE_UNITS: [&str; 9] = ["bytes", "tib", "gib", "mib", "pib", "tb", "gb", "mb", "pb"];
/// The rank of a header that is put together from words, below all that are listed.
const COMPOSED_RANK: usize = 100;
const MAX_HEADER_CHARS: usize = 80;

/// What an amount is counted for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Per {
    Drive,
    Machine,
    /// So many bytes, for a price.
    Bytes(f64),
}

impl Per {
    /// From words such as `per drive`, `/TB` or `each`.
    pub fn named_in(text: &str) -> Option<Self> {
        let letters = letters(text);
        let ends_with = |words: &[&str]| words.iter().any(|word| letters.ends_with(word));
        let sizes = [("tb", 1e12), ("gb", 1e9), ("tib", 2f64.powi(40)), ("gib", 2f64.powi(30))];
        if let Some((_, bytes)) = sizes.into_iter().find(|(unit, _)| letters.ends_with(unit)) {
            Some(Self::Bytes(bytes))
        } else if ends_with(&["drive", "disk", "each"]) {
            Some(Self::Drive)
        } else {
            ends_with(&MACHINE_WORDS).then_some(Self::Machine)
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Heading {
    pub role: Option<Role>,
    /// Among the columns of one role, the lowest is read. Listed headers come first, then those that
    /// are put together from known words, then those with an unknown word in brackets, and last a
    /// header of drives that turned out to hold sizes.
    pub rank: usize,
    /// The header's letters and digits, without its unit.
    pub stem: String,
    pub unit: String,
    /// What a size, a price or a failure rate is for, where the header says so.
    pub per: Option<Per>,
    /// Whether it is one of several columns of sizes that add up, such as `HDD` or `Disk 2`.
    pub is_part: bool,
}

impl Heading {
    pub fn new(header: &str) -> Self {
        // A line of a scenario is no header, whatever its key.
        if header.contains('=') || header.chars().count() > MAX_HEADER_CHARS {
            return Self::default();
        }
        let (stem, unit) = split_unit(header);
        let plain = Self {
            stem: letters(stem),
            unit: unit.to_owned(),
            rank: COMPOSED_RANK,
            ..Self::default()
        };
        let listed = NAMES.iter().find_map(|&(role, names)| {
            Some((role, names.split(' ').position(|name| name == plain.stem)?))
        });
        match listed {
            Some((Role::Disk, rank)) => Self { rank, ..plain }.as_disk(),
            Some((Role::Price | Role::Afr | Role::Mttf, _)) | None => plain.composed(header),
            Some((role, rank)) => Self { role: Some(role), rank, ..plain },
        }
    }

    pub fn is_plain_disk(&self) -> bool {
        self.role == Some(Role::Disk) && self.rank < COMPOSED_RANK
    }

    /// The same header over cells that are sizes, as `Disks` may be.
    pub fn as_disk(&self) -> Self {
        let (mut stem, mut unit, mut rank) = (self.stem.clone(), String::new(), self.rank);
        // Brackets may hold more than a unit, as in `Capacity (raw, TB)`.
        for word in self.unit.split([' ', ',', '/']).filter(|word| !["", "in"].contains(word)) {
            if size_words(&letters(word)).is_some() {
                stem += &letters(word);
            } else if is_unit(word) || word.len() == 1 {
                word.clone_into(&mut unit);
            } else {
                rank += 2 * COMPOSED_RANK;
            }
        }
        let words = size_words(&stem).unwrap_or_default();
        let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(word));
        let is_one_drive =
            has(&["disk", "drive", "hdd", "ssd"]) && has(&["size", "capacity", "per"]);
        let per = if has(&TOTAL_WORDS) || has(&MACHINE_WORDS) {
            Some(Per::Machine)
        } else {
            (is_one_drive || has(&["each"])).then_some(Per::Drive)
        };
        if rank >= COMPOSED_RANK {
            let preferred = ["data", "raw", "total"];
            rank +=
                preferred.iter().position(|word| words.contains(word)).unwrap_or(preferred.len());
        }
        let is_part = has(&MEDIUM_WORDS) || stem.ends_with(|c: char| c.is_ascii_digit());
        Self { role: Some(Role::Disk), rank, stem, unit, per, is_part }
    }

    /// Whether it says `Total` or the like, which beside a count may be that of the whole row.
    pub fn is_total(&self) -> bool {
        self.stem.contains("total")
    }

    /// A header of several words, such as `Price per drive` or `Number of disks`.
    fn composed(mut self, header: &str) -> Self {
        let (whole, stem) = (letters(header), self.stem.clone());
        let with = |role, per| Self { role: Some(role), per, ..self.clone() };
        let about = |names: &[&str]| names.iter().find_map(|name| stem.split_once(name));
        let is_qualifier = |word: &str| {
            word.is_empty() || Per::named_in(word).is_some() && word.len() <= "permachine".len()
        };
        let per_of = |(before, after): (&str, &str)| {
            Per::named_in(&whole).or(Per::named_in(after)).or(Per::named_in(before))
        };
        let qualified = |names| {
            about(names).filter(|(before, after)| {
                is_qualifier(before) && (is_qualifier(after) || *after == "per")
            })
        };
        if let Some(parts) =
            qualified(&["price"]).or(qualified(&["cost"]).filter(|&it| per_of(it).is_some()))
        {
            return Self {
                rank: usize::from(per_of(parts).is_none()),
                ..with(Role::Price, per_of(parts))
            };
        }
        if header.starts_with(['$', '€', '£']) && ["tb", "pertb"].contains(&whole.as_str()) {
            return with(Role::Price, Per::named_in(&whole));
        }
        for (role, names) in
            [(Role::Afr, &["afr", "annualfailurerate"]), (Role::Mttf, &["mttf", "mtbf"])]
        {
            if let Some(parts) = qualified(names) {
                return Self { rank: stem.len(), ..with(role, per_of(parts)) };
            }
        }
        if POSSIBLE_LINKS.contains(&stem.as_str()) {
            return with(Role::Link, None);
        }
        if let Some(role) = counted(&stem) {
            return with(role, None);
        }
        // A unit may be joined to the last word, as in `SizeGB`.
        if self.unit.is_empty()
            && let Some(unit) = SIZE_UNITS.iter().find(|unit| stem.ends_with(*unit))
        {
            self.stem.truncate(stem.len() - unit.len());
            self.unit = unit.to_uppercase().replace('I', "i");
        }
        let names_storage = |word: &&str| {
            DISK_WORDS.contains(word) || MEDIUM_WORDS.contains(word) || *word == "size"
        };
        if size_words(&self.stem).is_some_and(|words| words.iter().any(names_storage)) {
            return self.as_disk();
        }
        self
    }
}

pub(super) fn is_site(header: &str) -> bool {
    SITE_WORDS.contains(&letters(header).as_str())
}

/// The role of a header such as `Drive count`, `# of disks` or `Disks per host`.
fn counted(stem: &str) -> Option<Role> {
    let prefixes = ["numberof", "noof", "num", "no", "nr", "of"];
    let suffixes = ["count", "qty", "quantity"];
    let per_machine =
        MACHINE_WORDS.iter().find_map(|word| stem.strip_suffix(word)?.strip_suffix("per"));
    let nouns = prefixes.iter().filter_map(|prefix| stem.strip_prefix(prefix));
    let nouns = nouns.chain(suffixes.iter().filter_map(|suffix| stem.strip_suffix(suffix)));
    let plurals = [per_machine, stem.strip_prefix("data"), stem.strip_prefix("total")];
    let mut nouns = nouns.chain(plurals.into_iter().flatten().filter(|noun| noun.ends_with('s')));
    nouns.find_map(|noun| match noun.trim_start_matches("data").trim_end_matches('s') {
        "disk" | "drive" | "hdd" | "ssd" => Some(Role::Drives),
        noun => MACHINE_WORDS.contains(&noun).then_some(Role::Count),
    })
}

/// The unit is in brackets, or else is the last word.
fn split_unit(header: &str) -> (&str, &str) {
    let bracketed = header
        .split_once(['(', '['])
        .map(|(stem, unit)| (stem, unit.trim_end().trim_end_matches([')', ']'])));
    let last_word = || header.rsplit_once([' ', '_', '\n']).filter(|(_, unit)| is_unit(unit));
    let percent = || Some((header.strip_suffix('%').or(header.strip_prefix('%'))?, "%"));
    let (stem, unit) = bracketed.or_else(last_word).or_else(percent).unwrap_or((header, ""));
    let stem = stem.trim_end().trim_end_matches(" in").trim_end_matches(" IN");
    (stem, unit.trim().trim_start_matches("in "))
}

fn is_unit(word: &str) -> bool {
    let endings =
        ["b", "bps", "bit", "bytes", "gbe", "/s", "%", "percent", "pct", "hours", "years"];
    let is_amount = word.starts_with(|c: char| c.is_ascii_digit());
    !is_amount && endings.iter().any(|ending| word.to_lowercase().ends_with(ending))
}

fn letters(text: &str) -> String {
    text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

/// Splits letters into the words that a header of sizes may have; `None` if it has any other.
/// So `OS disk size` and `Free space` are not taken for room to store data.
fn size_words(letters: &str) -> Option<Vec<&'static str>> {
    let letters = letters.trim_end_matches(|c: char| c.is_ascii_digit());
    if letters.is_empty() {
        return Some(Vec::new());
    }
    let groups = [&DISK_WORDS[..], &MEDIUM_WORDS, &MACHINE_WORDS, &TOTAL_WORDS, &OTHER_SIZE_WORDS];
    groups.into_iter().flatten().find_map(|&word| {
        let rest = size_words(letters.strip_prefix(word)?)?;
        Some([word].into_iter().chain(rest).collect_vec())
    })
}
