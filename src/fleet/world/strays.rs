//! The shards that are not whole on their home disks.
//!
//! They are few at any time, and only they are kept. So the state of a fleet is quick to copy and to
//! look through, however many groups it has.

use std::rc::Rc;

use super::route::Route;
use crate::fleet::history::Cause;
use crate::fleet::placement::GroupId;
use crate::fleet::topology::Device;

/// The end of a group's list.
const END: u32 = u32::MAX;
/// In place of the list of a group that was lost.
const LOST: u32 = u32::MAX - 1;

#[derive(Clone)]
pub(super) struct Stray {
    pub group: GroupId,
    pub position: usize,
    pub state: State,
    /// What lost it.
    pub cause: Cause,
    /// The next stray of its group.
    next: u32,
}

#[derive(Clone)]
pub(super) enum State {
    /// It is lost, and no repair has begun: the loss is not yet detected, or no disk can take it.
    Lost {
        detected_at: f64,
    },
    Rebuilding(Repair),
    /// It is whole on spare space, until its home is ready for it.
    Displaced(Device),
}

#[derive(Clone)]
pub(super) struct Repair {
    pub target: Device,
    /// The share that was rebuilt when the rates were last set.
    pub progress: f64,
    pub progress_per_second: f64,
    /// `None` while too few of its group are up, or its target is away.
    pub route: Option<Rc<Route>>,
    /// Whether the disks that it can use have changed since it was routed.
    pub needs_route: bool,
}

impl Stray {
    pub fn is_missing(&self) -> bool {
        !matches!(self.state, State::Displaced(_))
    }

    /// Whether its loss is detected by `now`, and yet no repair has begun.
    pub fn is_waiting(&self, now: f64) -> bool {
        matches!(self.state, State::Lost { detected_at } if detected_at <= now)
    }

    /// The disk that it is on, or is being rebuilt on.
    pub fn disk(&self) -> Option<Device> {
        match &self.state {
            State::Lost { .. } => None,
            State::Rebuilding(repair) => Some(repair.target),
            State::Displaced(disk) => Some(*disk),
        }
    }

    pub fn repair(&self) -> Option<&Repair> {
        if let State::Rebuilding(repair) = &self.state { Some(repair) } else { None }
    }

    pub fn repair_mut(&mut self) -> Option<&mut Repair> {
        if let State::Rebuilding(repair) = &mut self.state { Some(repair) } else { None }
    }
}

/// A stray's place in the table, which it keeps until it is removed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct StrayId(u32);

#[derive(Clone)]
pub(super) struct Strays {
    table: Vec<Option<Stray>>,
    vacant: Vec<StrayId>,
    /// Every stray that is missing, among some that no longer are. Most strays are only displaced, and
    /// the frequent events need not look at those.
    maybe_missing: Vec<StrayId>,
    /// For each group, the start of its list.
    first: Vec<u32>,
}

impl Strays {
    pub fn new(group_count: usize) -> Self {
        Self {
            table: Vec::new(),
            vacant: Vec::new(),
            maybe_missing: Vec::new(),
            first: vec![END; group_count],
        }
    }

    /// The entries that a look through all strays passes over.
    pub fn table_len(&self) -> usize {
        self.table.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (StrayId, &Stray)> {
        (0..).zip(&self.table).filter_map(|(id, stray)| Some((StrayId(id), stray.as_ref()?)))
    }

    pub fn ids_where(&self, is_wanted: impl Fn(&Stray) -> bool) -> Vec<StrayId> {
        self.iter().filter(|(_, stray)| is_wanted(stray)).map(|(id, _)| id).collect()
    }

    pub fn of(&self, group: GroupId) -> impl Iterator<Item = (StrayId, &Stray)> + Clone {
        let entry = |id: u32| Some((StrayId(id), self.table.get(id as usize)?.as_ref()?));
        std::iter::successors(entry(self.first[group.index()]), move |(_, stray)| entry(stray.next))
    }

    pub fn for_each_repair(&mut self, group: GroupId, mut change: impl FnMut(&mut Repair)) {
        let mut id = self.first[group.index()];
        while let Some(Some(stray)) = self.table.get_mut(id as usize) {
            id = stray.next;
            stray.repair_mut().into_iter().for_each(&mut change);
        }
    }

    pub fn insert(&mut self, group: GroupId, position: usize, state: State, cause: Cause) {
        let id = self.vacant.pop().unwrap_or_else(|| {
            self.table.push(None);
            StrayId(self.table.len() as u32 - 1)
        });
        let next = std::mem::replace(&mut self.first[group.index()], id.0);
        self.table[id.0 as usize] = Some(Stray { group, position, state, cause, next });
        self.note_missing(id);
    }

    pub fn note_missing(&mut self, id: StrayId) {
        self.maybe_missing.push(id);
    }

    /// The strays that are lost or being rebuilt, ascending.
    pub fn missing_ids(&mut self) -> Vec<StrayId> {
        let stray = |id: &StrayId| self.table.get(id.0 as usize).and_then(Option::as_ref);
        self.maybe_missing.retain(|id| stray(id).is_some_and(Stray::is_missing));
        self.maybe_missing.sort_unstable();
        self.maybe_missing.dedup();
        self.maybe_missing.clone()
    }

    pub fn remove(&mut self, id: StrayId) {
        let Stray { group, next, .. } = self[id];
        let before = self.of(group).find(|(_, stray)| stray.next == id.0).map(|(before, _)| before);
        match before {
            Some(before) => self[before].next = next,
            None => self.first[group.index()] = next,
        }
        self.table[id.0 as usize] = None;
        self.vacant.push(id);
        // Otherwise one large failure would slow every later look through the table.
        if self.vacant.len() == self.table.len() {
            self.table.clear();
            self.vacant.clear();
        }
    }

    /// The group must have no strays left.
    pub fn mark_lost(&mut self, group: GroupId) {
        debug_assert_eq!(self.first[group.index()], END);
        self.first[group.index()] = LOST;
    }

    pub fn is_lost(&self, group: GroupId) -> bool {
        self.first[group.index()] == LOST
    }
}

impl std::ops::Index<StrayId> for Strays {
    type Output = Stray;

    fn index(&self, id: StrayId) -> &Stray {
        self.table[id.0 as usize].as_ref().expect("an id is not kept past its stray")
    }
}

impl std::ops::IndexMut<StrayId> for Strays {
    fn index_mut(&mut self, id: StrayId) -> &mut Stray {
        self.table[id.0 as usize].as_mut().expect("an id is not kept past its stray")
    }
}
