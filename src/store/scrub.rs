//! Scrubbing: checking every block of every share, to find damage while it can still be mended.
//!
//! With pushdown, each machine checks its own blocks and the shares are compared by their sketches.
//! Otherwise, or if the sketches disagree, the file is decoded and hashed, and each block is compared
//! with what the decoded stripe encodes to. Each share records the damage that is found in it.

use itertools::Itertools;

use super::block::Block;
use super::comparison::sketches_agree;
use super::restore::Restorer;
use super::set::Fetch;
use super::share::Share;
use super::{ShareSet, StoreError, pipeline};
use crate::code::Symbols;
use crate::gf::Transform;
use crate::progress::Task;

/// What a scrub showed about the file as a whole.
pub(super) struct Scrub {
    /// The first stripe that cannot be restored.
    pub first_lost: Option<u64>,
    /// Whether the decoded file has its hash; `None` if it was not decoded.
    pub has_hash: Option<bool>,
}

struct ScrubBuffers<'a> {
    restorer: Restorer<'a>,
    is_restored: bool,
    /// What each share's block should be, by the decoded stripe.
    expected: Vec<Block>,
}

pub(super) fn scrub(
    set: &ShareSet,
    fetch: Fetch,
    progress: &Task<'_>,
) -> Result<Scrub, StoreError> {
    if fetch == Fetch::Pushdown {
        if sketches_agree(set, progress) {
            return Ok(Scrub { first_lost: first_short_stripe(set), has_hash: None });
        }
        set.distrust_pushdown();
    }
    decode_and_compare(set, progress)
}

/// The first stripe whose sound blocks lack rank B. Rank can only fall where some share's gap starts.
fn first_short_stripe(set: &ShareSet) -> Option<u64> {
    let weakest = set.shares.iter().flat_map(Share::gap_starts).chain([0]).sorted().dedup();
    let holders =
        |&stripe: &u64| set.shares.iter().positions(|it| it.may_hold(stripe)).collect_vec();
    weakest.unique_by(holders).find(|&it| set.shortfall(it).rank < set.geometry().file_symbols)
}

/// What makes every share's block from a stripe. Sparse steps serve all shares at once.
fn encoder_of_all(set: &ShareSet) -> Transform {
    let shortcut = set.code_of(&(0..set.shares.len()).collect_vec()).and_then(|code| {
        let places = set.shares.iter().flat_map(|share| code.places(share.node())).collect_vec();
        code.shortcut(Symbols::File, Symbols::Stored(&places), set.kernel)
    });
    shortcut.unwrap_or_else(|| {
        let rows = set.shares.iter().flat_map(|share| share.header.rows.rows());
        Transform::new(&set.geometry().matrix(rows), set.kernel)
    })
}

fn decode_and_compare(set: &ShareSet, progress: &Task<'_>) -> Result<Scrub, StoreError> {
    let (geometry, stripes) = (set.geometry(), set.stripes_at_hand());
    let encoder = encoder_of_all(set);

    let new_buffers = || ScrubBuffers {
        restorer: Restorer::new(set, Fetch::WholeBlocks),
        is_restored: false,
        expected: set.shares.iter().map(|_| Block::default()).collect(),
    };
    let check = |buffers: &mut ScrubBuffers<'_>, number| {
        let ScrubBuffers { restorer, is_restored, expected } = buffers;
        *is_restored = restorer.restore(number).is_ok();
        if !*is_restored {
            return Ok(());
        }
        for (block, share) in expected.iter_mut().zip(&set.shares) {
            block.reshape(share.alpha(), geometry.shape_in(number));
        }
        let mut outputs = expected.iter_mut().flat_map(Block::symbols_mut).collect_vec();
        encoder.apply(&restorer.symbols().collect_vec(), &mut outputs);
        for place in restorer.stripe.sound() {
            if !expected[place].symbols().eq(restorer.stripe.block(place).symbols()) {
                set.shares[place].set_forged(true);
            }
        }
        Ok(())
    };
    let (mut hasher, mut first_lost) = (blake3::Hasher::new(), None);
    let mut tally = |buffers: &ScrubBuffers<'_>, number| {
        if !buffers.is_restored {
            first_lost.get_or_insert(number);
        }
        hasher.update(buffers.restorer.bytes());
        progress.reach(geometry.file_range(number).end);
        Ok(())
    };
    let is_due = |_: &mut ScrubBuffers<'_>, number| Ok(number < stripes);
    pipeline::run(2 * set.working_bytes(), new_buffers, is_due, check, [&mut tally])?;
    if stripes < geometry.stripes() {
        first_lost.get_or_insert(stripes);
    }
    Ok(Scrub { first_lost, has_hash: Some(hasher.finalize() == set.encoding.hash) })
}
