//! Telling from a header which column is which.

use itertools::Itertools;

use super::quoted;
use crate::scenario::error::Problem;
use crate::scenario::field::{Field, Table};
use crate::scenario::units::unit_seconds;

const ROLES: [&str; 6] = ["node", "start", "end", "time", "event", "permanent"];
/// For each role, the headers that are taken for it, best first, as [`Heading`] spells them.
const KNOWN: [&str; 6] = [
    "nodeid node machineid machine hostid host hostname serverid server diskid disk driveid drive \
     deviceid device peerid peer serialnumber serial nodename machinename servername nodenum nodenumber name id",
    "eventstarttime start starttime startedat started startat startdate outagestart faultstart failurestart \
     downat downsince downfrom down failedat failuretime probstarted begin begintime from",
    "eventstoptime eventendtime end endtime endedat ended endat enddate outageend faultend failureend upat up \
     backat recoveredat restoredat repairedat resolvedat recoverytime probfixed stop stoptime finish until to",
    "eventtime time timestamp datetime ts date at when t",
    "eventtype event state status transition action isup type kind",
    "permanent ispermanent permanentloss permanentfailure datalost dataloss lost fatal",
];
/// The header by which the Failure Trace Archive's format is known.
pub(super) const ARCHIVE_HEADER: &str = "event_start_time";

/// The headers that the user has named, by role.
#[derive(Debug, Clone)]
pub(super) struct Names([Option<String>; 6]);

/// The places of the columns that are read.
#[derive(Debug, Clone, Copy)]
pub(super) struct Columns {
    pub node: usize,
    /// The start of a period, or the time of an event.
    pub start: usize,
    /// `None` in a list of events.
    pub end: Option<usize>,
    pub event: Option<usize>,
    /// Whether `event` surely says up or down. In a table of outages it may be a cause or a status.
    pub is_event_sure: bool,
    pub permanent: Option<usize>,
    /// The unit of time that a header names, as in `start (hours)`.
    pub unit_seconds: Option<f64>,
}

/// A header in lower case, without its spaces, punctuation and unit.
struct Heading {
    whole: String,
    stem: String,
    unit_seconds: Option<f64>,
}

impl Heading {
    fn new(header: &str) -> Self {
        let lower = header.to_lowercase();
        let words = lower
            .split(|c: char| !c.is_alphanumeric())
            .filter(|word| !word.is_empty())
            .collect_vec();
        let (stem, unit_seconds) = match words[..] {
            [ref stem @ .., "utc" | "iso" | "epoch" | "unix"] => (stem, None),
            [ref stem @ .., last] if unit_seconds(last).is_some() => (stem, unit_seconds(last)),
            _ => (&words[..], None),
        };
        Self { whole: words.concat(), stem: stem.concat(), unit_seconds }
    }
}

impl Names {
    pub fn read(trace: &Table<'_>) -> Result<Self, Problem> {
        let columns = trace.section("columns", &ROLES)?;
        let mut names = Self(Default::default());
        for (name, role) in names.0.iter_mut().zip(ROLES) {
            *name = columns.optional(role, Field::name)?;
        }
        Ok(names)
    }

    /// The columns of a header, or how many roles were found and what is missing.
    pub fn find(&self, header: &[impl AsRef<str>]) -> Result<Columns, (usize, String)> {
        let headings = header.iter().map(|name| Heading::new(name.as_ref())).collect_vec();
        let named = self.0.each_ref().map(|name| {
            let wanted = Heading::new(name.as_ref()?).whole;
            headings.iter().position(|heading| heading.whole == wanted)
        });
        let guess = |role: usize| {
            KNOWN[role].split(' ').find_map(|known| {
                let mut places = headings.iter().positions(|heading| heading.stem == known);
                places.find(|&place| !named.contains(&Some(place)))
            })
        };
        let places: [_; 6] =
            std::array::from_fn(
                |role| if self.0[role].is_some() { named[role] } else { guess(role) },
            );
        let refuse = |fault: String| {
            let shown = header.iter().take(20).map(|name| quoted(name.as_ref())).join(", ");
            Err((places.iter().flatten().count(), format!("{fault} among {shown}; {MEND}")))
        };
        if let Some(name) = self
            .0
            .iter()
            .zip(named)
            .find_map(|(name, place)| name.as_ref().filter(|_| place.is_none()))
        {
            return refuse(format!("there is no column {}", quoted(name)));
        }
        let [node, start, end, time, event, permanent] = places;
        let [_, _, named_end, named_time, named_event, _] = named;
        let end = end.filter(|_| named_end.is_some() || named_time.is_none());
        let start = if end.is_some() { start.or(time) } else { time.or(start) };
        let (node, start) = match (node, start, end.or(event)) {
            (Some(node), Some(start), Some(_)) => (node, start),
            (None, ..) => return refuse("no column of machines is recognised".to_owned()),
            (_, None, _) => return refuse("no column of times is recognised".to_owned()),
            _ => return refuse("no column of ends or of events is recognised".to_owned()),
        };
        let unit_seconds = headings[start].unit_seconds;
        if end
            .and_then(|end| headings[end].unit_seconds)
            .is_some_and(|unit| Some(unit) != unit_seconds)
        {
            return refuse("starts and ends are not in one unit".to_owned());
        }
        let is_archive = headings[start].whole == Heading::new(ARCHIVE_HEADER).whole;
        let is_event_sure = end.is_none() || named_event.is_some() || is_archive;
        Ok(Columns { node, start, end, event, is_event_sure, permanent, unit_seconds })
    }
}

impl Columns {
    pub fn reads(&self, place: usize) -> bool {
        [Some(self.node), Some(self.start), self.end, self.permanent].contains(&Some(place))
            || (self.is_event_sure && self.event == Some(place))
    }
}

const MEND: &str = "a trace needs a header with node, start and end, or node, time and event. Name \
                    other headers as in `columns = { node = \"host\", start = \"down at\", end = \"up at\" }`";
