//! One cell as a size, a speed or a price, in the shorthand that people use for hardware.
//!
//! What a scenario would accept means the same here. Beyond that, only words that are known to
//! change nothing are dropped in silence.

use itertools::Itertools;

use super::headings::Per;
use crate::design::MAX_DISK_BYTES;
use crate::scenario::error::{Origin, Problem};
use crate::scenario::setting::read_as;
use crate::text::quoted;

const DRIVE_WORDS: &str = "ssd ssds hdd hdds nvme sata sas m.2 u.2 pcie usb usb3 emmc sd microsd flash \
    disk disks drive drives raw cmr smr 2.5\" 3.5\" 7.2k 7200rpm 5400rpm";
const PORT_WORDS: &str = "sfp sfp+ sfp28 qsfp qsfp+ qsfp28 rj45 rj-45 ethernet eth lan nic nics fiber \
    fibre copper dac onboard port ports poe";
/// Ethernet's names for a speed, after the number. They are always in bits.
const GIGABIT_UNITS: &str = "g ge gbe gig gige gbit gigabit gbaset gbase-t gbase-sr gbase-lr";
const MEGABIT_UNITS: &str = "m mbe mbit megabit baset base-t base-tx";
const MAX_DRIVES: u64 = 100_000;
const MAX_CELL_BYTES: usize = 500;

/// A reason to think that a cell may mean something else: its kind, and the warning.
pub(super) type Doubt = (&'static str, String);

/// The drives that a cell describes.
#[derive(Debug, Clone, Default)]
pub(super) struct Storage {
    pub bytes: u64,
    pub drive_count: u64,
    /// The same drives by size.
    pub drives: Vec<Drives>,
    /// The cell with its unit, if a scenario takes that as it stands.
    pub plain_text: Option<String>,
    pub doubts: Vec<Doubt>,
}

/// Some drives of one size.
#[derive(Debug, Clone, Copy)]
pub(super) struct Drives {
    pub count: u64,
    pub bytes_each: u64,
}

impl Storage {
    /// A sum past the limit stays past it, and is refused when the scenario is read.
    pub fn add(&mut self, other: Self) {
        self.plain_text = if self.drive_count == 0 { other.plain_text } else { None };
        self.bytes = self.bytes.saturating_add(other.bytes);
        self.drive_count = self.drive_count.saturating_add(other.drive_count);
        self.drives.extend(other.drives);
        self.doubts.extend(other.doubts);
    }

    pub fn times(self, count: u64) -> Self {
        let plain_text = if count == 1 { self.plain_text } else { None };
        let drive_count = self.drive_count.saturating_mul(count);
        let more =
            |drives: &Drives| Drives { count: drives.count.saturating_mul(count), ..*drives };
        let drives = self.drives.iter().map(more).collect();
        Self { bytes: self.bytes.saturating_mul(count), drive_count, drives, plain_text, ..self }
    }

    /// The same total, on so many equal drives.
    pub fn divided(self, drive_count: u64) -> Self {
        let drives = vec![Drives { count: drive_count, bytes_each: self.bytes / drive_count }];
        Self { drive_count, drives, ..self }
    }
}

/// Whether a number in `text` is followed by a unit of size.
pub(super) fn mentions_size(text: &str) -> bool {
    text.split(|c: char| c.is_ascii_digit()).skip(1).any(|after_digit| {
        is_size_unit(
            after_digit.trim_start().split(|c: char| !c.is_alphabetic()).next().unwrap_or_default(),
        )
    })
}

fn is_size_unit(word: &str) -> bool {
    let word = word.to_lowercase();
    let is_short = word
        .strip_prefix(['m', 'g', 't', 'p'])
        .is_some_and(|rest| ["", "b", "i", "ib"].contains(&rest));
    is_short || word.ends_with("byte") || word.ends_with("bytes")
}

fn is_listed(word: &str, list: &str) -> bool {
    list.split(' ').any(|known| word.eq_ignore_ascii_case(known))
}

/// The cell with the header's unit, if it has none of its own.
pub(super) fn with_unit(cell: &str, unit: &str) -> String {
    let is_bare = cell.ends_with(|c: char| c.is_ascii_digit()) && !unit.is_empty();
    if is_bare { format!("{cell} {unit}") } else { cell.to_owned() }
}

/// A size such as `8 TB`, `1TB NVMe`, `4x6TB`, `8TB HDD (2x)` or `2x4TB + 500GB`.
pub(super) fn disk(cell: &str, unit: &str, origin: &Origin) -> Result<Storage, Problem> {
    let refusal = match one_size(&with_unit(cell, unit), origin) {
        Ok(storage) => return Ok(storage),
        Err(problem) => problem,
    };
    if !cell.contains(char::is_alphabetic) && !cell.contains(['+', '×', '*', '?'])
        || cell.len() > MAX_CELL_BYTES
    {
        return Err(refusal);
    }
    let text = cell.to_lowercase().replace(['×', '*'], "x");
    let storage = match text.split_once('(') {
        // A total beside its drives, as in `24 TB (4x6TB)`, must agree with them.
        Some((outside, inside))
            if mentions_size(outside)
                && mentions_size(inside)
                && inside.find(')') == Some(inside.len() - 1) =>
        {
            let both = sum(outside, unit, origin).zip(sum(inside, unit, origin));
            both.filter(|(a, b)| a.bytes == b.bytes)
                .map(|(a, b)| if a.drive_count > b.drive_count { a } else { b })
        }
        _ => sum(&text, unit, origin),
    };
    match storage {
        Some(storage) if storage.bytes <= MAX_DISK_BYTES => {
            Ok(Storage { plain_text: None, ..storage })
        }
        _ if refusal.message.contains("two ways") => Err(refusal),
        _ => Err(Problem::new(
            origin.clone(),
            format!(
                "{} cannot be read as a size; write it as in `8 TB`, `4x6TB` or `2x4TB + 1TB`, or leave it empty if there is no disk",
                quoted(cell)
            ),
        )),
    }
}

fn one_size(text: &str, origin: &Origin) -> Result<Storage, Problem> {
    let bytes = read_as("disk", text, origin, |size| size.disk_bytes())?;
    let number = text.trim_end_matches(|c: char| !c.is_ascii_digit());
    let unit = text[number.len()..].trim().to_uppercase();
    let mut doubts = Vec::new();
    if ["M", "G", "T", "P"].contains(&unit.as_str()) {
        doubts.push(("bare prefix", format!(
            "{} is read as {number} {unit}B, but lsblk and df mean {unit}iB by it; write `{number} {unit}B` or `{number} {unit}iB`",
            quoted(text)
        )));
    } else if unit.is_empty() && (1..100_000_000_000).contains(&bytes) {
        doubts.push(("no unit", format!(
            "{} is read as bytes; put its unit in the header, as in `Disk (MB)` or `Disk (bytes)`",
            quoted(text)
        )));
    }
    if !unit.starts_with(['T', 'P']) {
        doubts.extend(doubtful_point(text));
    }
    let drives = vec![Drives { count: 1, bytes_each: bytes }];
    Ok(Storage { bytes, drive_count: 1, drives, plain_text: Some(text.to_owned()), doubts })
}

/// In much of Europe `1.500` is fifteen hundred.
pub(super) fn doubtful_point(text: &str) -> Option<Doubt> {
    let number = text.trim_matches(|c: char| !c.is_ascii_digit());
    let (whole, decimals) = number.split_once('.')?;
    let could_group =
        (1..=3).contains(&whole.len()) && !whole.starts_with('0') && decimals.len() == 3;
    (could_group && decimals.bytes().all(|byte| byte.is_ascii_digit())).then(|| {
        (POINT, format!(
            "the point in {} could mark decimals or thousands; write `{whole}.{decimals}0` or `{whole}{decimals}`",
            quoted(text)
        ))
    })
}

/// The kind of [`doubtful_point`].
pub(super) const POINT: &str = "point";

fn sum(text: &str, unit: &str, origin: &Origin) -> Option<Storage> {
    // After a digit, a comma is part of a number.
    let (mut plain, mut is_in_brackets) = (String::new(), false);
    for letter in text.replace(" and ", "+").chars() {
        let follows_digit = plain.ends_with(|c: char| c.is_ascii_digit());
        is_in_brackets = (is_in_brackets || letter == '(') && letter != ')';
        plain.push(match letter {
            '&' | ';' | '\n' => '+',
            ',' if !follows_digit => '+',
            '(' | ')' => ' ',
            other => other,
        });
        // A count before the brackets would be taken for that of their first term alone.
        if is_in_brackets && plain.ends_with('+') {
            return None;
        }
    }
    let mut total = Storage::default();
    for part in plain.split('+') {
        total.add(term(part, unit, origin)?);
    }
    Some(total)
}

/// One size, with a number of drives before or after it, among words.
fn term(text: &str, unit: &str, origin: &Origin) -> Option<Storage> {
    let (mut kept, mut unknown) = (Vec::new(), Vec::new());
    let word_count = text.split_whitespace().count();
    for word in text.split_whitespace().filter(|word| !is_listed(word, DRIVE_WORDS)) {
        let is_times =
            word.strip_prefix('x').is_some_and(|rest| !rest.starts_with(char::is_alphabetic));
        if word.starts_with(char::is_alphabetic) && !is_times && !is_size_unit(word) {
            unknown.push(word);
        } else {
            kept.push(word);
        }
    }
    // A count at the end, as in `8TB 2x`, goes to the front.
    if kept.last().is_some_and(|word| word.ends_with('x')) {
        kept.rotate_right(1);
    }
    let text = kept.join(" ");
    let as_count =
        |text: &str| text.trim().parse().ok().filter(|count| (1..=MAX_DRIVES).contains(count));
    let (count, size) = match text.split_once('x') {
        Some((left, right)) => {
            as_count(left).map(|it| (it, right)).or(as_count(right).map(|it| (it, left)))?
        }
        None => (1, text.as_str()),
    };
    // A second number may be a model's or a count, and a word that is not known may be a unit.
    let number_count =
        size.split_whitespace().filter(|word| word.contains(|c: char| c.is_ascii_digit())).count();
    if number_count != 1 || unknown.iter().any(|word| mentions_size(word)) {
        return None;
    }
    // In `2 SSD` the number is more likely a count than a size in the header's unit.
    let has_words = kept.len() < word_count;
    let size = with_unit(size.trim(), if has_words { "" } else { unit });
    if has_words && size.ends_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let mut storage = one_size(&size, origin).ok()?.times(count);
    if !unknown.is_empty() {
        let words = quoted(&unknown.join(" "));
        storage.doubts.push(("unknown words", format!(
            "{words} is passed over, and all of {} is taken to be free for data; write only the room that there is",
            quoted(&text)
        )));
    }
    Some(storage)
}

/// A speed such as `1 Gbit/s`, `10GbE`, `2.5G` or `2x 25G SFP28`, as a scenario writes it.
pub(super) fn link(
    cell: &str,
    unit: &str,
    origin: &Origin,
) -> Result<(String, Vec<Doubt>), Problem> {
    let checked =
        |text: String| read_as("link", &text, origin, |it| it.link_speed()).map(|_| text.clone());
    let mut doubts = Vec::from_iter(doubtful_point(cell));
    let refusal = match checked(with_unit(cell, unit)) {
        Ok(text) => return Ok((text, doubts)),
        Err(problem) => problem,
    };
    let spaced = cell.replace(['(', ')'], " ").replace('×', "x");
    let text = spaced.split_whitespace().filter(|word| !is_listed(word, PORT_WORDS)).join(" ");
    let (port_count, speed) = ports(&text);
    let speed = with_unit(speed.trim(), unit);
    let unit = speed.trim_start_matches(|c: char| c.is_ascii_digit() || ".,".contains(c));
    let (number, unit) = (&speed[..speed.len() - unit.len()], unit.trim());
    let in_bits = if is_listed(unit, GIGABIT_UNITS) || unit == "Gb" {
        format!("{} Gbit/s", if number.is_empty() { "1" } else { number })
    } else if is_listed(unit, MEGABIT_UNITS) || unit == "Mb" {
        format!("{number} Mbit/s")
    } else {
        speed.clone()
    };
    let Ok(text) = checked(in_bits) else {
        let says_mend = ["two ways", "bits or bytes"].iter().any(|it| refusal.message.contains(it));
        return Err(if says_mend {
            refusal
        } else {
            Problem::new(
                origin.clone(),
                format!(
                    "{} cannot be read as one speed; write it as in `10GbE` or `100 Mbit/s`, or if the column holds no speeds, rename it",
                    quoted(cell)
                ),
            )
        });
    };
    if port_count > 1 {
        doubts.push((
            "ports",
            format!(
                "{} is read as one port of {text}; write that, or their sum if they are bonded",
                quoted(cell)
            ),
        ));
    }
    Ok((text, doubts))
}

/// `2x10G`, `10G x2` and `dual 10G` as 2 and `10G`.
fn ports(text: &str) -> (u64, &str) {
    let as_count = |text: &str| text.trim().parse::<u64>().ok().filter(|&count| count > 0);
    let by_sign = text.split_once(['x', 'X']).and_then(|(left, right)| {
        as_count(left).map(|count| (count, right)).or(as_count(right).map(|count| (count, left)))
    });
    let by_word =
        text.split_once(' ').and_then(|(word, rest)| match word.to_lowercase().as_str() {
            "dual" => Some((2, rest)),
            "quad" => Some((4, rest)),
            _ => None,
        });
    by_sign.or(by_word).unwrap_or((1, text))
}

/// A price in any currency, and what it is for if the cell says so, as in `$20/TB` or `150 € each`.
pub(super) fn price(cell: &str, origin: &Origin) -> Result<(f64, Option<Per>), Problem> {
    let number = cell.trim_matches(|c: char| !c.is_ascii_digit() && !"-.,".contains(c));
    let after = cell.rsplit(|c: char| c.is_ascii_digit()).next().unwrap_or_default();
    let per = Per::named_in(after);
    let is_scaled = after
        .trim_start()
        .split(|c: char| !c.is_alphabetic())
        .next()
        .is_some_and(|word| is_listed(word, "k m"));
    let has_other_basis = per.is_none() && (after.contains('/') || after.contains("per"));
    let number = if is_scaled || has_other_basis || number.is_empty() { cell } else { number };
    let wanted = "a price such as `$20/TB` or `150 per drive`";
    Ok((read_as("price", number, origin, |price| price.amount(wanted))?, per))
}
