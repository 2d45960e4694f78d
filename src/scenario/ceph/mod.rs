//! Reads what Ceph prints of a cluster, as text or as JSON: its disks from `ceph osd df tree`, and
//! where its placement groups lie from `ceph pg dump`.
//!
//! The columns of both have changed from release to release, and pasted output often loses its
//! alignment. So rows are read by the form of their words, and not by their positions.

mod groups;
mod output;
mod tree;

pub(super) use groups::{Pool, is_dump, read_pools};
pub(super) use tree::{Osd, Status, is_tree, read_osds};
