//! `fleet.ec`, which is short for the `nodes`, `k` and `code` of a stripe.

use std::fmt;

use crate::code::Kind;
use crate::fleet::MAX_WIDTH;
use crate::scenario::code::kinds;
use crate::scenario::error::{Origin, Problem};
use crate::scenario::setting::{Setting, Table};
use crate::scenario::tree::{Content, Value};

/// The most stripes that one run compares.
const MAX_STRIPES: usize = 16;

/// So many data and parity shards, as in `8+3`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::scenario) struct Stripe {
    data: usize,
    parity: usize,
}

impl Stripe {
    /// Ceph's default.
    pub const THREE_COPIES: Self = Self { data: 1, parity: 2 };

    pub fn read_all(setting: Setting<'_>) -> Result<Vec<Self>, Problem> {
        if !(1..=MAX_STRIPES).contains(&setting.items().len()) {
            return Err(setting
                .problem(format!("`ec` takes from 1 to {MAX_STRIPES} stripes, such as \"8+3\"")));
        }
        setting.list(Self::read)
    }

    fn read(setting: Setting<'_>) -> Result<Self, Problem> {
        let count =
            |text: &str| text.trim().parse().ok().filter(|count| (1..MAX_WIDTH).contains(count));
        let stripe = setting.scalar().and_then(|text| {
            let (data, parity) = text.split_once('+')?;
            Some(Self { data: count(data)?, parity: count(parity)? })
        });
        stripe.filter(|it| it.data + it.parity <= MAX_WIDTH).ok_or_else(|| {
            setting.expected(&format!(
                "data + parity shards, at most {MAX_WIDTH} in all, such as \"8+3\", or \"1+2\" for three copies"
            ))
        })
    }
}

impl fmt::Display for Stripe {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}+{}", self.data, self.parity)
    }
}

/// Writes the first stripe of `fleet.ec` into `tree`, and returns whether it took three copies for
/// want of any stripe. Only for the command `fleet` does that happen, or are listed nodes replaced.
pub(in crate::scenario) fn write_stripe(
    tree: &mut Value,
    is_fleet: bool,
    has_own_code: bool,
) -> Result<bool, Problem> {
    let root = Table::root(tree)?;
    let given = |section, key| root.get(section)?.inner(key).filter(|it| it.is_set());
    let has_nodes = root.get("nodes").is_some();
    let has_layout = has_own_code || given("code", "path").or(given("code", "lrc")).is_some();
    let ec = given("fleet", "ec");
    let stripe = match ec {
        Some(ec) if is_fleet || !has_nodes => Stripe::read_all(ec)?[0],
        None if is_fleet && !has_nodes && !has_layout && root.get("k").is_none() => {
            Stripe::THREE_COPIES
        }
        _ => return Ok(false),
    };
    if let Some(ec) = ec
        && let Some(rival) = root.get("nodes").or(root.get("k"))
        && (rival.is_override() || !ec.is_override())
    {
        return Err(
            rival.problem("`fleet.ec` gives the stripe too; keep either that, or `nodes` and `k`")
        );
    }

    let (n, k) = (stripe.data + stripe.parity, stripe.data);
    // A `d` that was written for the replaced nodes goes with them.
    let d = root.get("d").filter(|d| d.is_override() || !has_nodes);
    let d = d.map_or(Ok(n - 1), |d| d.count(k..=n - 1))?;
    let kind = given("code", "kind").map(|kind| kind.choice(&kinds())).transpose()?;
    let mut keys = vec![
        ("nodes", None),
        ("nodes.count", Some(n.to_string())),
        ("k", Some(k.to_string())),
        ("d", Some(d.to_string())),
    ];
    match kind {
        // Random coding takes its point of least storage, where it stores what Reed–Solomon does.
        Some(Kind::Random) => keys.extend([
            ("nodes.alpha", Some((d - k + 1).to_string())),
            ("nodes.beta", Some("1".to_owned())),
        ]),
        None if !has_layout && given("code", "alpha").is_none() => {
            let kind = if k == 1 { Kind::Replication } else { Kind::ReedSolomon };
            keys.push(("code.kind", Some(kind.name().to_owned())));
        }
        _ => {}
    }
    let is_default = ec.is_none();
    let origin = if is_default { Origin::Nowhere } else { tree.origin_of("fleet.ec") };
    for (key, text) in keys {
        let value = Value::new(text.map_or(Content::Unset, Content::Scalar), origin.clone());
        let path: Vec<_> = key.split('.').collect();
        tree.set(&path, &value).map_err(|message| Problem::new(origin.clone(), message))?;
    }
    Ok(is_default)
}
