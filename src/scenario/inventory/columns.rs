//! Choosing the column for each role, by its header and its cells, and saying how each is read.

use itertools::Itertools;

use super::amounts::{self, mentions_size};
use super::headings::{Heading, MACHINE_WORDS, POSSIBLE_COUNTS, POSSIBLE_LINKS, Per, Role};
use super::remarks::Remarks;
use super::sheet::Sheet;
use crate::design::ColumnReading;
use crate::scenario::error::{Origin, Problem};
use crate::text::quoted;

#[derive(Clone)]
pub(super) struct Column {
    pub place: usize,
    /// In backticks, for messages.
    pub label: String,
    pub heading: Heading,
}

/// The columns that are read. No role has two, except sizes that add up.
pub(super) struct Columns {
    chosen: Vec<Column>,
    /// Whether a size is that of one drive, to be multiplied by the column of drives.
    pub multiplies: bool,
}

impl Columns {
    pub fn of(sheet: &Sheet, remarks: &mut Remarks) -> Result<Self, Problem> {
        let all = all_columns(sheet).sorted_by_key(|column| column.heading.rank).collect_vec();
        let first = |role| all.iter().find(|column| column.heading.role == Some(role));
        let single_roles = [
            Role::Count,
            Role::Drives,
            Role::Uplink,
            Role::Downlink,
            Role::Link,
            Role::Price,
            Role::Afr,
            Role::Mttf,
            Role::Rack,
        ];
        let repeats =
            |column: &&Column| !sheet.column(column.place).map(str::to_lowercase).all_unique();
        let name = (first(Role::Host).filter(repeats))
            .or(first(Role::Name))
            .or(first(Role::Host))
            .or(first(Role::Model));
        let chosen =
            single_roles.into_iter().filter_map(first).chain(name).chain(disks(&all, sheet));
        let mut columns = Self { chosen: chosen.cloned().collect(), multiplies: false };
        columns.multiplies = columns.settle_drives(sheet, remarks)?;
        columns.warn_of_counts(sheet, remarks);
        Ok(columns)
    }

    /// The same, with the column of the disks' speed.
    pub fn of_fleet(sheet: &Sheet, remarks: &mut Remarks) -> Result<Self, Problem> {
        let mut columns = Self::of(sheet, remarks)?;
        columns
            .chosen
            .extend(all_columns(sheet).find(|it| it.heading.role == Some(Role::DiskSpeed)));
        Ok(columns)
    }

    pub fn get(&self, role: Role) -> Option<&Column> {
        self.all(role).next()
    }

    pub fn all(&self, role: Role) -> impl Iterator<Item = &Column> {
        self.chosen.iter().filter(move |column| column.heading.role == Some(role))
    }

    pub fn name(&self) -> Option<&Column> {
        [Role::Host, Role::Name, Role::Model].into_iter().find_map(|role| self.get(role))
    }

    /// Whether sizes are to be multiplied by the number of drives.
    fn settle_drives(&self, sheet: &Sheet, remarks: &mut Remarks) -> Result<bool, Problem> {
        let (Some(drives), Some(disk)) = (self.get(Role::Drives), self.get(Role::Disk)) else {
            return Ok(false);
        };
        if self.all(Role::Disk).count() > 1 {
            return Err(sheet.header.problem(format!(
                "{} could count the drives of several columns; remove it, and write each size as in `4x6TB`",
                drives.label
            )));
        }
        let is_spelled_out =
            sheet.column(disk.place).all(|cell| cell.contains(['x', 'X', '×', '+']));
        Ok(match disk.heading.per {
            Some(per) => per == Per::Drive,
            None if is_spelled_out => true,
            None if ["storage", "space"].iter().any(|word| disk.heading.stem.contains(word)) => {
                remarks.warn(format!(
                    "{} is read as the total of a machine's drives; name it `Total storage` if it is, or `Drive size` if it is one drive's",
                    disk.label
                ));
                false
            }
            None => {
                remarks.warn(format!(
                    "{} is read as one drive's, and multiplied by {}; name it `Drive size` if it is, or `Total storage` if it is the machine's",
                    disk.label, drives.label
                ));
                true
            }
        })
    }

    /// A count may be of drives, a total may be of a row's machines, and a speed may be a disk's.
    fn warn_of_counts(&self, sheet: &Sheet, remarks: &mut Remarks) {
        if let Some(link) = self.get(Role::Link).filter(|link| link.heading.stem == "speed") {
            remarks.warn(format!(
                "{} is read as the network's; name it `Link` if it is, or `Disk speed` if it is not",
                link.label
            ));
        }
        let Some(count) = self.get(Role::Count) else { return };
        if sheet.column(count.place).all(|cell| cell == "1") {
            return;
        }
        let says_of_what = MACHINE_WORDS.iter().any(|word| count.heading.stem.contains(word));
        // With no link, a table of models and capacities may as well be a list of drives.
        let has_link =
            [Role::Link, Role::Uplink, Role::Downlink].iter().any(|&it| self.get(it).is_some());
        let has_capacity =
            |disk: &Column| ["capacity", "size"].contains(&disk.heading.stem.as_str());
        let may_be_drives = self.get(Role::Host).is_some()
            || (!has_link && self.get(Role::Disk).is_some_and(has_capacity));
        if !says_of_what && may_be_drives && self.get(Role::Drives).is_none() {
            remarks.warn(format!(
                "{} is read as a number of machines; name it `Machines` if it is, or `Drives` if it counts each one's drives",
                count.label
            ));
        }
        let says_per_machine = |disk: &Column| disk.heading.stem.contains("per");
        if let Some(disk) =
            self.get(Role::Disk).filter(|it| it.heading.is_total() && !says_per_machine(it))
        {
            remarks.warn(format!(
                "{} is read as each machine's; name it `Storage per machine` if it is, or else divide it by {}",
                disk.label, count.label
            ));
        }
    }

    /// How each column was read, once the rows have been. It warns of those that were not.
    pub fn readings(&self, sheet: &Sheet, remarks: &mut Remarks) -> Vec<ColumnReading> {
        let mut readings = Vec::new();
        for (place, header) in sheet.header.cells.iter().enumerate() {
            let column = self.chosen.iter().find(|column| column.place == place);
            let mut header = header.replace(char::is_control, " ");
            if header.is_empty() {
                if sheet.column(place).next().is_none() {
                    continue;
                }
                header = format!("(column {})", place + 1);
            }
            if column.is_none() {
                remarks.warn(self.unread_warning(&header, sheet, place));
            }
            let (key, meaning) = column.map(|column| self.meaning(column, remarks)).unzip();
            let meaning = meaning.unwrap_or_else(|| "not read".to_owned());
            readings.push(ColumnReading { header, key, meaning, example: remarks.example(place) });
        }
        readings
    }

    fn unread_warning(&self, header: &str, sheet: &Sheet, place: usize) -> String {
        let role = fitted(Heading::new(header), sheet, place).role;
        let instead = role.and_then(|role| self.get(role));
        let instead =
            instead.map_or(String::new(), |other| format!("; {} is read instead", other.label));
        format!("the column {} is not read{instead}", quoted(header))
    }

    fn meaning(&self, column: &Column, remarks: &Remarks) -> (&'static str, String) {
        let per = column.heading.per;
        let whose = if per == Some(Per::Drive) { "each drive's" } else { "the machine's" };
        let (key, meaning) = match column.heading.role {
            Some(Role::Host | Role::Name) if remarks.has_joined_rows => {
                ("name", "the machine; rows with one name are its disks")
            }
            Some(Role::Host | Role::Name | Role::Model) | None => ("name", "the machine's name"),
            Some(Role::Count) => ("count", "the number of such machines"),
            Some(Role::Drives) => ("drives", "the drives in each machine"),
            Some(Role::Disk) if self.multiplies => ("disk", "the size of each drive"),
            Some(Role::Disk) if remarks.has_joined_rows || self.all(Role::Disk).count() > 1 => {
                ("disk", "a part of the machine's storage")
            }
            Some(Role::Disk) => ("disk", "all that one machine can store"),
            Some(Role::Uplink) => ("uplink", "the speed at which it sends"),
            Some(Role::Downlink) => ("downlink", "the speed at which it receives"),
            Some(Role::Link) => ("link", "the network's speed, each way"),
            Some(Role::Price) => (
                "price",
                match per {
                    Some(Per::Drive) => "the price of each drive",
                    Some(Per::Machine) => "the price of the machine",
                    _ => "the price of what is stored",
                },
            ),
            Some(Role::Afr) => return ("afr", format!("{whose} failures a year")),
            Some(Role::Mttf) => return ("mttf", format!("{whose} mean life")),
            Some(Role::DiskSpeed) => ("disk_speed", "the speed of each drive"),
            Some(Role::Rack) => ("rack", "the machine's rack"),
        };
        (key, meaning.to_owned())
    }
}

fn all_columns(sheet: &Sheet) -> impl Iterator<Item = Column> {
    sheet.header.cells.iter().enumerate().map(|(place, header)| Column {
        place,
        label: quoted(header),
        heading: fitted(Heading::new(header), sheet, place),
    })
}

/// The heading, corrected by what stands under it: `Disks` may count drives or give their sizes.
fn fitted(heading: Heading, sheet: &Sheet, place: usize) -> Heading {
    let mut cells = sheet.column(place);
    let is_speed = |cell: &str| amounts::link(cell, &heading.unit, &Origin::Nowhere).is_ok();
    match heading.role {
        Some(Role::Drives)
            if mentions_size(&format!("1 {}", heading.unit))
                || cells.clone().any(mentions_size) =>
        {
            Heading { rank: usize::MAX / 2, ..heading }.as_disk()
        }
        Some(Role::Drives) if !cells.any(|cell| cell.starts_with(|c: char| c.is_ascii_digit())) => {
            Heading::default()
        }
        Some(Role::Link)
            if POSSIBLE_LINKS.contains(&heading.stem.as_str()) && !cells.any(is_speed) =>
        {
            Heading::default()
        }
        Some(Role::Count) if POSSIBLE_COUNTS.contains(&heading.stem.as_str()) => {
            let numbers: Option<Vec<u64>> = cells.map(|cell| cell.parse().ok()).collect();
            let numbers_the_rows = |all: &Vec<u64>| all.len() > 1 && all.is_sorted_by(|a, b| a < b);
            if numbers.is_none_or(|all| numbers_the_rows(&all)) {
                Heading::default()
            } else {
                heading
            }
        }
        _ => heading,
    }
}

/// The best column of sizes, or all of those that are parts of one sum. `all` is in order of rank.
fn disks<'a>(all: &'a [Column], sheet: &Sheet) -> Vec<&'a Column> {
    let holds_sizes = |column: &&Column| {
        let is_size = |cell: &str| {
            mentions_size(cell)
                || amounts::disk(cell, &column.heading.unit, &Origin::Nowhere)
                    .is_ok_and(|it| it.bytes > 0)
        };
        sheet.column(column.place).any(is_size)
    };
    let candidates = all.iter().filter(|column| column.heading.role == Some(Role::Disk));
    let (parts, wholes): (Vec<_>, Vec<_>) =
        candidates.clone().filter(holds_sizes).partition(|column| column.heading.is_part);
    // `Disk` beside `Disk 2` is the first of them.
    let is_first_part = |whole: &Column| {
        parts.iter().any(|part| part.heading.stem.strip_prefix(&whole.heading.stem) == Some("2"))
    };
    match wholes.first() {
        Some(&whole) if is_first_part(whole) => [whole].into_iter().chain(parts).collect(),
        Some(whole) => vec![whole],
        None if parts.is_empty() => candidates.take(1).collect(),
        None => parts,
    }
}
