//! Joining the rows of one host into one machine.
//!
//! A plan survives the loss of whole machines. Disks of one host that passed for machines would all
//! be lost together, so where rows could be either, they are joined, and a warning says so.

use std::collections::HashSet;

use indexmap::IndexMap;
use itertools::Itertools;

use super::amounts::Storage;
use super::columns::Columns;
use super::headings::{Per, Role};
use super::remarks::Remarks;
use super::rows::{Cell, Hardware};
use crate::scenario::error::{Origin, Problem};
use crate::scenario::setting::read_as;
use crate::scenario::tree::{Content, Member, Value};
use crate::system::{MAX_NODES, SystemError};
use crate::text::{YEAR_SECONDS, quoted};

const TERABYTE: f64 = 1e12;

/// One entry of a scenario's `nodes`.
pub(super) struct Machine {
    origin: Origin,
    keys: Vec<(&'static str, Cell<String>)>,
}

impl Machine {
    /// A cell that cannot be read gets a place holder, and its fault is added to `faults`.
    pub fn into_value(self, faults: &mut Vec<(&'static str, Problem)>) -> Value {
        let entry = |(key, cell): (&'static str, Cell<String>)| {
            let (text, origin) = match cell? {
                Ok(text) => (text, self.origin.clone()),
                Err(problem) => {
                    let origin = problem.origin.clone();
                    faults.push((key, problem));
                    ("?".to_owned(), origin)
                }
            };
            let value = Value::new(Content::Scalar(text), origin.clone());
            Some(Member { key: key.to_owned(), key_origin: origin, value })
        };
        let entries = self.keys.into_iter().filter_map(entry).collect();
        Value::new(Content::Table(entries), self.origin)
    }
}

pub(super) fn join(
    rows: Vec<Hardware>,
    columns: &Columns,
    remarks: &mut Remarks,
) -> Result<Vec<Machine>, Problem> {
    let groups = by_host(rows, columns, remarks);
    if let Some(group) = groups.get(MAX_NODES) {
        let message = SystemError::NodeCount { n: groups.len() }.to_string();
        return Err(Problem::new(group[0].origin.clone(), message));
    }
    remarks.has_joined_rows = groups.iter().any(|group| group.len() > 1);
    let mut names = HashSet::new();
    let machine = |rows: Vec<Hardware>| {
        check_one_machine(&rows, columns)?;
        warn_of_gaps(&rows, remarks);
        let first = &rows[0];
        let name = first.name.as_ref().map(|name| {
            if names.insert(name.clone()) {
                name.clone()
            } else {
                format!("{name} (row {})", first.line)
            }
        });
        let storage = total_storage(&rows);
        let [afr, mttf] = failure_rate(&rows, columns, remarks);
        let keys = vec![
            ("name", name.map(Ok)),
            ("count", first.count.clone().map(Ok)),
            ("disk", storage.clone().map(|storage| storage.map(size_text))),
            ("uplink", rows.iter().find_map(|row| row.uplink.clone())),
            ("downlink", rows.iter().find_map(|row| row.downlink.clone())),
            ("price", price_per_terabyte(&rows)),
            ("afr", afr),
            ("mttf", mttf),
            ("rack", rows.iter().find_map(|row| row.rack.clone()).map(Ok)),
        ];
        Ok(Machine { origin: first.origin.clone(), keys })
    };
    groups.into_iter().map(machine).collect()
}

/// The rows of each machine, or of each entry with a count.
pub(super) fn by_host(
    mut rows: Vec<Hardware>,
    columns: &Columns,
    remarks: &mut Remarks,
) -> Vec<Vec<Hardware>> {
    let apart = |rows: Vec<Hardware>| rows.into_iter().map(|row| vec![row]).collect();
    let Some(column) = columns.name() else { return apart(rows) };
    let is_host = column.heading.role == Some(Role::Host);
    // Rows with a count are kinds of machine, unless their header says that they are hosts.
    let is_one_name = column.heading.role == Some(Role::Name) && columns.get(Role::Count).is_none();
    let key = |row: &Hardware| row.name.as_ref().map(|name| name.to_lowercase());
    if !is_host && !is_one_name {
        if columns.get(Role::Count).is_none()
            && let Some(row) =
                rows.iter().filter(|row| row.name.is_some()).duplicates_by(|row| key(row)).next()
        {
            remarks.warn_at(row.line, "repeated model", format!(
                "{} is read as another machine of that kind; if such rows are the disks of one, name the column `Host`",
                quoted(row.name.as_deref().unwrap_or_default())
            ));
        }
        return apart(rows);
    }
    if rows.iter().map(key).all_equal() && conflict(&rows).is_some() {
        remarks.warn(format!(
            "every row has the same {} but not the same links, so each is read as a machine; give each its own name",
            column.label
        ));
        return apart(rows);
    }
    fill_down(&mut rows, &column.label, remarks);
    let mut groups = IndexMap::<_, Vec<Hardware>>::new();
    for row in rows {
        let group = groups.entry(key(&row).ok_or(row.line)).or_default();
        if !group.is_empty() && !column.heading.stem.starts_with("host") && row.device.is_none() {
            remarks.warn_at(row.line, "repeated name", format!(
                "this is read as another disk of {}; name the column `Host` if it is, or `Model` if it is another machine",
                quoted(row.name.as_deref().unwrap_or_default())
            ));
        }
        group.push(row);
    }
    groups.into_values().collect()
}

/// A spreadsheet saves a merged cell in its first row, and leaves the others blank.
fn fill_down(rows: &mut [Hardware], label: &str, remarks: &mut Remarks) {
    let mut above = None::<String>;
    for row in rows {
        if let (None, Some(name)) = (&row.name, &above) {
            remarks.warn_at(
                row.line,
                "blank name",
                format!(
                    "{label} is blank, so this is read as another disk of {}; fill it in",
                    quoted(name)
                ),
            );
            row.name = Some(name.clone());
        }
        above.clone_from(&row.name);
    }
}

/// The first row that gives another link or rack than an earlier one, and which of them.
fn conflict(rows: &[Hardware]) -> Option<(&Hardware, &'static str)> {
    let speed = |cell: &Cell<String>| {
        let text = cell.clone()?.ok()?;
        read_as("link", &text, &Origin::Nowhere, |it| it.link_speed())
            .ok()
            .map(|it| format!("{it:?}"))
    };
    let differing = |value: &dyn Fn(&Hardware) -> Option<String>| {
        let first = rows.iter().find_map(value)?;
        rows.iter().find(|row| value(row).is_some_and(|it| it != first))
    };
    let by_link =
        differing(&|row| speed(&row.uplink)).or_else(|| differing(&|row| speed(&row.downlink)));
    let by_rack = || differing(&|row| row.rack.as_ref().map(|rack| rack.to_lowercase()));
    by_link.map(|row| (row, "link")).or_else(|| by_rack().map(|row| (row, "rack")))
}

pub(super) fn check_one_machine(rows: &[Hardware], columns: &Columns) -> Result<(), Problem> {
    let [first, _, ..] = rows else { return Ok(()) };
    let name = quoted(first.name.as_deref().unwrap_or_default());
    let refuse = |row: &Hardware, message| Err(Problem::new(row.origin.clone(), message));
    let is_several = |row: &&Hardware| row.count.as_ref().is_some_and(|count| count != "1");
    if let Some((row, count)) = rows.iter().find(is_several).zip(columns.get(Role::Count)) {
        return refuse(
            row,
            format!(
                "{name} has several rows and a {}; name that column `Drives` if it counts drives, or else give each row its own name",
                count.label
            ),
        );
    }
    if let Some((row, what)) = conflict(rows) {
        return refuse(
            row,
            format!(
                "{name} has another {what} here than in its other rows; make them agree, or if they are different machines, give each its own name"
            ),
        );
    }
    let named_disks = rows.iter().filter(|row| row.device.is_some());
    match named_disks.duplicates_by(|row| &row.device).next() {
        Some(row) => refuse(row, format!("{name} has this disk twice; remove one of its rows")),
        None => Ok(()),
    }
}

/// A disk with no size would be dropped, one with no host would pass for a machine, and hosts of
/// one name at two sites would pass for one.
pub(super) fn warn_of_gaps(rows: &[Hardware], remarks: &mut Remarks) {
    let at_sites = rows.iter().filter(|row| row.site.is_some());
    if let Some(row) = at_sites.unique_by(|row| &row.site).nth(1) {
        let message = "this is read as another disk of a host of that name at another site; give each machine its own name";
        remarks.warn_at(row.line, "two sites", message);
    }
    let has_storage = rows.iter().any(|row| row.storage.is_some());
    for row in rows {
        if has_storage && row.storage.is_none() {
            let message = "this row gives no size, so it adds nothing to its machine; fill it in";
            remarks.warn_at(row.line, "blank size", message);
        }
        if let (None, Some(device)) = (&row.name, &row.device) {
            let message = format!(
                "{} has no host, so it is taken for a machine that fails by itself; name its machine in a column `Host`",
                quoted(device)
            );
            remarks.warn_at(row.line, "no host", message);
        }
    }
}

fn total_storage(rows: &[Hardware]) -> Cell<Storage> {
    let mut total = None::<Storage>;
    for storage in rows.iter().filter_map(|row| row.storage.clone()) {
        match storage {
            Ok(storage) => total.get_or_insert_default().add(storage),
            Err(problem) => return Some(Err(problem)),
        }
    }
    total.map(Ok)
}

/// Exactly, and in the unit that drives are sold in where that is short.
fn size_text(storage: Storage) -> String {
    let Storage { bytes, plain_text, .. } = storage;
    plain_text.unwrap_or_else(|| {
        let terabytes = bytes as f64 / TERABYTE;
        let is_exact = bytes % 1_000_000_000 == 0 && (terabytes * TERABYTE).round() as u64 == bytes;
        if is_exact { format!("{terabytes} TB") } else { format!("{bytes} bytes") }
    })
}

/// What the rows cost together, over what they hold.
fn price_per_terabyte(rows: &[Hardware]) -> Cell<String> {
    let priced = rows.iter().filter_map(|row| Some((row, row.price.clone()?)));
    let priced: Vec<_> = match priced.map(|(row, price)| Ok((row, price?))).collect() {
        Ok(priced) => priced,
        Err(problem) => return Some(Err(problem)),
    };
    let storage = |row: &Hardware| row.storage.clone().and_then(Result::ok).unwrap_or_default();
    let terabytes = |row: &Hardware| storage(row).bytes as f64 / TERABYTE;
    let (cost, size) = match priced[..] {
        [] => return None,
        [(_, (amount, Per::Bytes(bytes)))] => (amount * (TERABYTE / bytes), 1.0),
        [(_, (amount, Per::Machine)), ..] => (amount, rows.iter().map(terabytes).sum()),
        _ => {
            let cost = |&(row, (amount, per)): &(&Hardware, (f64, Per))| match per {
                Per::Bytes(bytes) => amount * storage(row).bytes as f64 / bytes,
                Per::Drive | Per::Machine => amount * storage(row).drive_count as f64,
            };
            (priced.iter().map(cost).sum(), priced.iter().map(|(row, _)| terabytes(row)).sum())
        }
    };
    if size > 0.0 || cost == 0.0 {
        return Some(Ok((cost / size.max(f64::MIN_POSITIVE)).to_string()));
    }
    let message =
        "this row has a price but no disk to divide it by; give its size, or a price per TB";
    Some(Err(Problem::new(rows[0].origin.clone(), message)))
}

/// The machine's `afr` and `mttf`. Where the rates are those of its drives they are added, since
/// the machine loses part of its share with any one of them.
fn failure_rate(rows: &[Hardware], columns: &Columns, remarks: &mut Remarks) -> [Cell<String>; 2] {
    let rated = rows.iter().filter(|row| row.afr.is_some() || row.mttf.is_some()).collect_vec();
    let Some(column) = columns.get(Role::Afr).or(columns.get(Role::Mttf)) else {
        return [None, None];
    };
    let Some(first) = rated.first() else {
        if rows.iter().any(|row| row.storage.is_some()) {
            let message =
                format!("{} is blank, so this machine never fails; fill it in", column.label);
            remarks.warn_at(rows[0].line, "blank rate", message);
        }
        return [None, None];
    };
    let drive_count =
        |row: &Hardware| row.storage.iter().flatten().map(|it| it.drive_count as f64).sum::<f64>();
    let all_drives: f64 = rows.iter().map(drive_count).sum();
    let is_one_rate = rated.iter().map(|row| (&row.afr, &row.mttf)).all_equal();
    let per = column.heading.per;
    if all_drives <= 1.0 || (is_one_rate && per != Some(Per::Drive)) {
        if all_drives > 1.0 && per.is_none() {
            let name = if first.afr.is_some() { "AFR" } else { "MTTF" };
            remarks.warn_at(first.line, "whose rate", format!(
                "{} is read as the whole machine's, though it has {all_drives} drives; name it `Machine {name}` if it is, or `Drive {name}` if it is each drive's",
                column.label
            ));
        }
        return [first.afr.clone().map(Ok), first.mttf.clone().map(Ok)];
    }
    if per != Some(Per::Drive) {
        remarks.warn_at(first.line, "added rates", format!(
            "{} differs between this machine's rows, so it is read as each drive's, and they are added",
            column.label
        ));
    }
    let yearly_rate = |row: &&Hardware| {
        let rate = match (&row.afr, &row.mttf) {
            (Some(afr), _) => read_as("afr", afr, &row.origin, |it| it.yearly_rate())?,
            (None, mttf) => {
                let mttf = mttf.as_deref().unwrap_or_default();
                YEAR_SECONDS / read_as("mttf", mttf, &row.origin, |it| it.positive_seconds())?
            }
        };
        Ok(rate * drive_count(row))
    };
    // Drives whose rate is blank are taken to be like the others.
    let rated_drives: f64 = rated.iter().map(|row| drive_count(row)).sum();
    let total: Result<f64, Problem> = rated.iter().map(yearly_rate).sum();
    let percent = total.map(|rate| rate * all_drives / rated_drives.max(1.0) * 100.0);
    [Some(percent.map(|percent| format!("{}%", (percent * 1e9).round() / 1e9))), None]
}
