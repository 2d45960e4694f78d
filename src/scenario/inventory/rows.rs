//! Each row of an inventory as hardware, before the rows of one host are joined.

use itertools::Itertools;

use super::amounts::{self, Doubt, POINT, Storage, mentions_size};
use super::columns::{Column, Columns};
use super::devices::{Devices, is_device};
use super::headings::{Per, Role, is_site};
use super::remarks::Remarks;
use super::sheet::{Row, Sheet};
use super::totals::{Sums, names_a_total};
use crate::scenario::error::{Origin, Problem};
use crate::scenario::setting::read_as;
use crate::system::MAX_NODES;
use crate::text::{is_blank, quoted};

/// No one drive is sold with more, so a larger size is a sum, and may be that of several machines.
pub(super) const MAX_LIKELY_DRIVE_BYTES: u64 = 128_000_000_000_000;
const MAX_DRIVES: usize = 100_000;
/// Under a header in percent, a rate below this is more likely a fraction that lost its format.
const LEAST_LIKELY_PERCENT: f64 = 0.1;

/// A cell's value. A fault is kept until it is known that no override replaces the cell.
pub(super) type Cell<T> = Option<Result<T, Problem>>;

/// What one row says. Text is as a scenario would have it.
pub(super) struct Hardware {
    pub line: usize,
    pub origin: Origin,
    pub name: Option<String>,
    /// The disk's name on its host, such as `sda`.
    pub device: Option<String>,
    pub count: Option<String>,
    pub storage: Cell<Storage>,
    pub uplink: Cell<String>,
    pub downlink: Cell<String>,
    pub disk_speed: Cell<String>,
    pub price: Cell<(f64, Per)>,
    pub afr: Option<String>,
    pub mttf: Option<String>,
    pub rack: Option<String>,
    /// Its site or cluster, which is not read, but shows hosts of one name to be two.
    pub site: Option<String>,
}

impl Hardware {
    fn machine_count(&self) -> u64 {
        self.count.as_ref().and_then(|count| count.parse().ok()).unwrap_or(1)
    }
}

pub(super) fn read(
    sheet: &Sheet,
    columns: &Columns,
    remarks: &mut Remarks,
) -> Result<Vec<Hardware>, Problem> {
    let (devices, mut all, mut sums) =
        (Devices::of(sheet), Vec::<Hardware>::new(), Sums::default());
    let site_place = sheet.header.cells.iter().position(|header| is_site(header));
    for row in &sheet.rows {
        let mut reader =
            RowReader { row, columns, remarks, has_decimal_commas: sheet.separator == b';' };
        if reader.is_no_machine(&devices) || reader.is_called_a_total(&sums) {
            remarks.skip(row.line);
            continue;
        }
        if row.cells.len() > sheet.header.cells.len() {
            return Err(row.problem(
                "this row has more cells than the header; put a cell with a comma in quotes, or give its column a header",
            ));
        }
        let hardware = reader.hardware(site_place)?;
        let bytes = hardware.storage.iter().flatten().map(|storage| storage.bytes).sum();
        let is_last = sheet.rows.last().is_some_and(|last| last.line == row.line);
        if is_last && all.len() > 1 && sums.is_sum_of_all(bytes) {
            if hardware.name.is_none() && all[0].name.is_some() {
                let message = "this row has no name, and its size is the sum of those above, so it is taken for a total; name it if it is a machine";
                remarks.warn_at(row.line, "unnamed total", message);
                remarks.skip(row.line);
                continue;
            }
            let message = "this row is read as a machine, though its size is the sum of those above; name it `Total` if it is one";
            remarks.warn_at(row.line, "named total", message);
        }
        sums.add(bytes, hardware.machine_count());
        all.push(hardware);
        if all.len() > 10 * MAX_NODES {
            return Err(row.problem("an inventory is limited to 100,000 rows; give like machines one row with a `Count`"));
        }
    }
    Ok(all)
}

/// Whether a cell of sizes says that there is a disk. One of unknown size is not the same as none.
fn claims_disk(cell: &str) -> bool {
    cell == "?" || !(is_blank(cell) || cell == "/")
}

/// Whether a name has a count, as `3x mini` does, or ends in a range, as `node[05-12]` does.
fn may_name_several(name: &str) -> bool {
    let is_times = |word: &str| {
        let word = word.trim_matches(['(', ')']);
        let number = word.strip_suffix(['x', '×']).or(word.strip_prefix(['x', '×']));
        number.is_some_and(|number| number.parse::<u8>().is_ok_and(|count| count < 64))
    };
    let range = || {
        let plain = name.replace([']', '}', ')', ' '], "").replace("..", "-").replace('–', "-");
        let (start, last) = plain.rsplit_once('-')?;
        let first = start.rsplit(|c: char| !c.is_ascii_digit()).next()?;
        Some((first.parse::<u32>().ok()?, last.parse::<u32>().ok()?))
    };
    name.split_whitespace().any(is_times) || range().is_some_and(|(first, last)| first < last)
}

struct RowReader<'a> {
    row: &'a Row,
    columns: &'a Columns,
    remarks: &'a mut Remarks,
    /// Spreadsheets that separate cells by semicolons do so because they write decimal commas.
    has_decimal_commas: bool,
}

impl<'a> RowReader<'a> {
    /// The cell of this role with its column, unless it is blank.
    fn filled(&self, role: Role) -> Option<(&'a Column, &'a str)> {
        let column = self.columns.get(role)?;
        Some((column, self.row.cell(column.place))).filter(|(_, cell)| !is_blank(cell))
    }

    fn warn(&mut self, kind: &'static str, message: impl AsRef<str>) {
        self.remarks.warn_at(self.row.line, kind, message);
    }

    fn take_doubts(&mut self, doubts: impl IntoIterator<Item = Doubt>) -> Result<(), Problem> {
        for (kind, message) in doubts {
            if kind == POINT && self.has_decimal_commas {
                return Err(self.row.problem(message));
            }
            self.warn(kind, message);
        }
        Ok(())
    }

    /// Whether it is a note, a comment or a partition.
    fn is_no_machine(&mut self, devices: &Devices<'_>) -> bool {
        let filled = self.row.filled().collect_vec();
        let Some(first) = filled.first() else { return true };
        let has_disk = self.columns.all(Role::Disk).any(|it| claims_disk(self.row.cell(it.place)));
        let is_note = filled.len() == 1 && !has_disk && self.columns.get(Role::Disk).is_some();
        let is_comment = first
            .strip_prefix('#')
            .is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()));
        if (is_note && mentions_size(first)) || (is_comment && has_disk) {
            self.warn(
                "note",
                format!(
                    "{} is taken for a note; if it is a machine, write it like the other rows",
                    quoted(first)
                ),
            );
        }
        if devices.is_no_disk(self.row) {
            self.warn(
                "partition",
                "this is a partition or a volume, and only whole disks are counted",
            );
            return true;
        }
        if filled.iter().all(|cell| ["...", "…"].contains(cell)) {
            self.warn("dots", "this row stands for others that are not listed, and so not counted");
            return true;
        }
        is_note || is_comment
    }

    /// A host may have such a name too, so it warns unless the size bears the name out.
    fn is_called_a_total(&mut self, above: &Sums) -> bool {
        let Some(name) = self.row.filled().next().filter(|name| names_a_total(name)) else {
            return false;
        };
        let size = |it: &Column| {
            amounts::disk(self.row.cell(it.place), &it.heading.unit, &self.row.origin).ok()
        };
        let sizes = self.columns.all(Role::Disk).filter_map(size);
        let bytes = sizes.map(|storage| storage.bytes).fold(0, u64::saturating_add);
        if bytes > 0 && !above.is_sum_of_last(bytes) {
            self.warn("false total", format!(
                "{} is taken for a total, though its size is no sum of the rows above; rename it if it is a machine",
                quoted(name)
            ));
        }
        true
    }

    fn hardware(&mut self, site_place: Option<usize>) -> Result<Hardware, Problem> {
        let storage = self.storage().transpose();
        if let Some(Ok(storage)) = &storage {
            self.warn_of_row_total(storage);
        }
        let link = self.link(Role::Link);
        let afr = self.afr();
        let mttf = self
            .filled(Role::Mttf)
            .map(|(column, cell)| amounts::with_unit(cell, &column.heading.unit));
        Ok(Hardware {
            line: self.row.line,
            origin: self.row.origin.clone(),
            name: self.name(),
            device: self.row.filled().find(|cell| is_device(cell)).map(str::to_owned),
            count: if storage.is_some() || self.columns.get(Role::Disk).is_none() {
                self.count()
            } else {
                self.written_count()
            },
            storage,
            uplink: self.link(Role::Uplink).or(link.clone()),
            downlink: self.link(Role::Downlink).or(link),
            disk_speed: self.link(Role::DiskSpeed),
            price: self.price(),
            afr,
            mttf,
            rack: self.filled(Role::Rack).map(|(_, cell)| cell.to_owned()),
            site: site_place
                .map(|place| self.row.cell(place).to_lowercase())
                .filter(|it| !is_blank(it)),
        })
    }

    /// Tables of clusters often give the storage of all of a row's machines together.
    fn warn_of_row_total(&mut self, storage: &Storage) {
        let Some((column, cell)) = self.filled(Role::Disk) else { return };
        let is_one_large_size = storage.drive_count == 1 && storage.bytes > MAX_LIKELY_DRIVE_BYTES;
        let count = self.written_count().filter(|count| count != "1");
        if let Some(count) = count
            && is_one_large_size
            && column.heading.per.is_none()
        {
            self.warn("row total", format!(
                "{} is read as the storage of each of {} machines; name the column `Storage per machine` if it is, or else divide it",
                quoted(cell),
                quoted(&count)
            ));
        }
    }

    fn name(&mut self) -> Option<String> {
        let cell =
            Some(self.row.cell(self.columns.name()?.place)).filter(|cell| !is_blank(cell))?;
        if is_device(cell) {
            self.warn("device", format!(
                "{} is taken for a machine that fails by itself; if disks share a machine, name that in a column `Host`",
                quoted(cell)
            ));
        }
        if self.columns.get(Role::Count).is_none() && may_name_several(cell) {
            self.warn(
                "count in name",
                format!(
                    "{} is read as one machine; give their number in a column `Count`",
                    quoted(cell)
                ),
            );
        }
        Some(cell.lines().map(str::trim).join(" "))
    }

    /// A count of `?` is not 1, so it is kept, to be refused.
    fn written_count(&self) -> Option<String> {
        let cell = self.row.cell(self.columns.get(Role::Count)?.place);
        (!cell.is_empty()).then(|| cell.trim_matches(['x', '×', ' ']).to_owned())
    }

    fn count(&mut self) -> Option<String> {
        let column = self.columns.get(Role::Count)?;
        let count = self.written_count();
        if count.is_none() {
            self.warn(
                "blank count",
                format!("{} is blank, and is read as one machine; fill it in", column.label),
            );
        }
        count
    }

    fn storage(&mut self) -> Result<Option<Storage>, Problem> {
        let mut total = None::<Storage>;
        for column in self.columns.all(Role::Disk) {
            let cell = self.row.cell(column.place);
            if !claims_disk(cell) {
                continue;
            }
            let mut storage = amounts::disk(cell, &column.heading.unit, &self.row.origin)?;
            self.take_doubts(std::mem::take(&mut storage.doubts))?;
            let size = bytesize::ByteSize(storage.bytes).display().si().to_string();
            self.remarks.offer_example(column.place, cell, &size.replace(".0 ", " "));
            total.get_or_insert_default().add(storage);
        }
        total.map(|storage| self.with_drives(storage)).transpose()
    }

    fn with_drives(&mut self, storage: Storage) -> Result<Storage, Problem> {
        let Some(column) = self.columns.get(Role::Drives) else { return Ok(storage) };
        let cell = self.row.cell(column.place);
        if cell.is_empty() {
            if self.columns.multiplies && storage.drive_count == 1 {
                self.warn(
                    "blank drives",
                    format!("{} is blank, and is read as one drive; fill it in", column.label),
                );
            }
            return Ok(storage);
        }
        let number = cell.trim_matches(['x', '×', ' ']);
        let count =
            read_as("drives", number, &self.row.origin, |it| it.count(0..=MAX_DRIVES))? as u64;
        match storage.drive_count {
            1 if self.columns.multiplies => Ok(storage.times(count)),
            1 => Ok(storage.divided(count.max(1))),
            listed if listed == count => Ok(storage),
            listed => Err(self.row.problem(format!(
                "{} says {count}, but the size lists {listed} drives; make them agree",
                column.label
            ))),
        }
    }

    fn link(&mut self, role: Role) -> Cell<String> {
        let (column, cell) = self.filled(role)?;
        Some(amounts::link(cell, &column.heading.unit, &self.row.origin).and_then(
            |(text, doubts)| {
                self.take_doubts(doubts)?;
                self.remarks.offer_example(
                    column.place,
                    cell,
                    &text.replace(char::is_control, " "),
                );
                Ok(text)
            },
        ))
    }

    fn price(&mut self) -> Cell<(f64, Per)> {
        let (column, cell) = self.filled(Role::Price)?;
        Some(amounts::price(cell, &self.row.origin).and_then(|(amount, in_cell)| {
            self.take_doubts(amounts::doubtful_point(cell))?;
            let stated = in_cell.or(column.heading.per);
            if stated.is_none() {
                self.warn("price", format!(
                    "{} is read as the price of a TB; name the column `Price per TB`, `Price per drive` or `Price per machine`",
                    quoted(cell)
                ));
            }
            let per = stated.unwrap_or(Per::Bytes(1e12));
            let value = match per {
                Per::Drive => format!("{amount} per drive"),
                Per::Machine => format!("{amount} per machine"),
                Per::Bytes(bytes) => format!("{} per TB", amount * (1e12 / bytes)),
            };
            self.remarks.offer_example(column.place, cell, &value);
            Ok((amount, per))
        }))
    }

    fn afr(&mut self) -> Option<String> {
        let (column, cell) = self.filled(Role::Afr)?;
        let unit = column.heading.unit.to_lowercase();
        let is_percent = ["%", "percent", "pct"].iter().any(|word| unit.contains(word));
        let is_yearly =
            ["fraction", "year", "yr", "drive", "disk"].iter().any(|word| unit.contains(word));
        let text = match (is_percent, is_yearly) {
            (true, _) => amounts::with_unit(cell, "%"),
            (false, true) => cell.to_owned(),
            (false, false) => amounts::with_unit(cell, &column.heading.unit),
        };
        if let Ok(rate) = read_as("afr", &text, &self.row.origin, |it| it.yearly_rate()) {
            let percent = (rate * 1e8).round() / 1e6;
            self.remarks.offer_example(column.place, cell, &format!("{percent}% a year"));
            if is_percent && text != cell && percent > 0.0 && percent < LEAST_LIKELY_PERCENT {
                self.warn("low percent", format!(
                    "{} is read as {percent}% a year, as its header says; write the `%` in the cell to be sure",
                    quoted(cell)
                ));
            }
        }
        Some(text)
    }
}
