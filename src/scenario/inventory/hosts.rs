//! An inventory as a fleet's hosts, in which each drive is a disk of its own.
//!
//! A failure rate is therefore each drive's, unless its header says that it is the machine's.

use itertools::Itertools;

use super::columns::Columns;
use super::headings::{Per, Role};
use super::machines::{by_host, check_one_machine, warn_of_gaps};
use super::remarks::Remarks;
use super::rows::{self, Cell, Hardware, MAX_LIKELY_DRIVE_BYTES};
use super::sheet::Sheet;
use crate::fleet::{MAX_DISKS, Reliability};
use crate::scenario::error::Problem;
use crate::scenario::listed_hosts::{DiskKeys, ListedDisks, ListedHost, Speed};
use crate::scenario::nodes::doubt_of_bare_rate;
use crate::scenario::setting::read_as;
use crate::text::{YEAR_SECONDS, quoted};

/// The hosts, and what may not have been read as it was meant.
pub(super) fn from_sheet(
    sheet: &Sheet,
    mut remarks: Remarks,
) -> Result<(Vec<ListedHost>, Vec<String>), Problem> {
    let columns = Columns::of_fleet(sheet, &mut remarks)?;
    let rows = rows::read(sheet, &columns, &mut remarks)?;
    let rate_column = columns.get(Role::Afr).or(columns.get(Role::Mttf));
    let is_rate_of_host =
        rate_column.is_some_and(|column| column.heading.per == Some(Per::Machine));
    let mut hosts = Vec::new();
    for rows in by_host(rows, &columns, &mut remarks) {
        check_one_machine(&rows, &columns)?;
        warn_of_gaps(&rows, &mut remarks);
        let host = host_of(&rows, is_rate_of_host, &mut remarks)?;
        if host.disks.is_empty() {
            let name = host.name.as_deref().map_or("this row".to_owned(), quoted);
            remarks.warn_at(
                rows[0].line,
                "no disk",
                format!("{name} has no disk, and is left out"),
            );
        } else {
            hosts.push(host);
        }
    }
    if hosts.is_empty() {
        return Err(sheet.header.problem("no row under this header has a disk; add a column such as `Drives` with cells such as `12x20TB`"));
    }
    if let Some(total) = columns.get(Role::Disk).filter(|it| it.heading.per == Some(Per::Machine))
        && hosts.iter().all(|host| matches!(&host.disks[..], [only] if only.count == 1))
    {
        remarks.warn(format!(
            "{} is read as one disk in each host; give their number in a column `Drives`",
            total.label
        ));
    }
    if let Some(price) = columns.get(Role::Price) {
        remarks.warn(format!("the column {} is not read", price.label));
    }
    columns.readings(sheet, &mut remarks);
    Ok((hosts, remarks.finish().0))
}

fn host_of(
    rows: &[Hardware],
    is_rate_of_host: bool,
    remarks: &mut Remarks,
) -> Result<ListedHost, Problem> {
    let first = &rows[0];
    let count = |text: &String| read_as("count", text, &first.origin, |it| it.count(0..=MAX_DISKS));
    let mut host = ListedHost {
        name: first.name.clone(),
        count: first.count.as_ref().map_or(Ok(1), count)?,
        rack: rows.iter().find_map(|row| row.rack.clone()),
        ..ListedHost::default()
    };
    for row in rows {
        let links = [&row.uplink, &row.downlink].map(|cell| speed(cell, row));
        let links: Vec<Speed> = links.into_iter().flatten_ok().try_collect()?;
        if !links.iter().all_equal() {
            remarks.warn_at(
                row.line,
                "two speeds",
                "a host has one speed both ways, so the slower of its two is taken",
            );
        }
        if !links.is_empty() {
            host.link = Some(links.into_iter().flatten().reduce(f64::min));
        }
        let mut keys = DiskKeys { speed: speed(&row.disk_speed, row)?, ..DiskKeys::default() };
        let bare_rate = |afr: &String| read_as("afr", afr, &row.origin, |it| it.amount("")).ok();
        if let Some(doubt) = row.afr.as_ref().and_then(bare_rate).and_then(doubt_of_bare_rate) {
            remarks.warn_at(row.line, "high rate", doubt);
        }
        match mean_life_seconds(row)? {
            Some(seconds) if is_rate_of_host => {
                host.reliability = Some(Reliability::from_afr(YEAR_SECONDS / seconds))
            }
            seconds => keys.mean_life_seconds = seconds,
        }
        let drives = row.storage.clone().transpose()?.map_or(Vec::new(), |storage| storage.drives);
        for drives in drives.into_iter().filter(|drives| drives.count > 0 && drives.bytes_each > 0)
        {
            if drives.bytes_each > MAX_LIKELY_DRIVE_BYTES {
                let message = "this size is read as one disk's; if it is a sum, write it as in `12x20TB`, or add a column `Drives`";
                remarks.warn_at(row.line, "one large disk", message);
            }
            host.disks.push(ListedDisks {
                count: drives.count.try_into().unwrap_or(usize::MAX),
                name: row.device.clone(),
                class: None,
                keys: DiskKeys { bytes: Some(drives.bytes_each), ..keys },
            });
        }
    }
    Ok(host)
}

fn speed(cell: &Cell<String>, row: &Hardware) -> Result<Option<Speed>, Problem> {
    let read = |text: String| read_as("speed", &text, &row.origin, |it| it.link_speed());
    cell.clone().transpose()?.map(read).transpose()
}

fn mean_life_seconds(row: &Hardware) -> Result<Option<f64>, Problem> {
    match (&row.afr, &row.mttf) {
        (Some(afr), _) => {
            read_as("afr", afr, &row.origin, |it| Ok(Some(YEAR_SECONDS / it.yearly_rate()?)))
        }
        (None, Some(mttf)) => {
            read_as("mttf", mttf, &row.origin, |it| it.positive_seconds().map(Some))
        }
        (None, None) => Ok(None),
    }
}
