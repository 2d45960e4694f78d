//! A finished repair of either kind, as the experiments count it.

use itertools::Either;

use crate::repair::{Draws, GraphRepair, LinkLoad, Repair};
use crate::system::NodeId;

pub(super) enum Replacement {
    Star(Box<Repair>),
    Graph(GraphRepair),
}

impl Replacement {
    pub fn newcomers(&self) -> Vec<NodeId> {
        match self {
            Self::Star(repair) => vec![repair.plan.node()],
            Self::Graph(repair) => repair.plan.newcomers().map(|(node, _)| node).collect(),
        }
    }

    pub fn link_loads(&self) -> impl Iterator<Item = LinkLoad> {
        match self {
            Self::Star(repair) => {
                Either::Left(repair.plan.helpers().iter().map(|helper| LinkLoad {
                    from: helper.node(),
                    to: repair.plan.node(),
                    symbols: helper.symbols_sent(),
                }))
            }
            Self::Graph(repair) => Either::Right(repair.plan.link_loads()),
        }
    }

    pub fn symbols_read(&self) -> usize {
        match self {
            Self::Star(repair) => repair.plan.helpers().iter().map(|it| it.symbols_read()).sum(),
            Self::Graph(repair) => repair.plan.symbols_read(),
        }
    }

    pub fn is_fallback(&self) -> bool {
        match self {
            Self::Star(repair) => repair.plan.is_fallback(),
            Self::Graph(repair) => repair.plan.is_fallback(),
        }
    }

    pub fn draws(&self) -> Draws {
        match self {
            Self::Star(repair) => repair.draws,
            Self::Graph(repair) => repair.draws,
        }
    }
}
