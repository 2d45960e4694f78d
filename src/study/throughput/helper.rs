//! The helpers' side of a timed repair.

use crate::gf::{Kernel, Matrix, Transform};

pub(super) enum Helper<'a> {
    /// It sends these stored symbols from where they lie.
    Forwarding(Vec<&'a [u8]>),
    Mixing {
        mix: Box<Transform>,
        stored: &'a [&'a [u8]],
    },
}

impl<'a> Helper<'a> {
    pub fn new(matrix: &Matrix, stored: &'a [&'a [u8]], kernel: Kernel) -> Self {
        match matrix.selected_columns() {
            Some(rows) => Self::Forwarding(rows.into_iter().map(|row| stored[row]).collect()),
            None => Self::Mixing { mix: Transform::new(matrix, kernel).into(), stored },
        }
    }

    pub fn mix(&self) -> Option<&Transform> {
        if let Self::Mixing { mix, .. } = self { Some(mix) } else { None }
    }
}

/// What reaches the newcomer. `buffers` has a row for each symbol that is mixed.
pub(super) fn send_all<'a>(
    helpers: &[Helper<'a>],
    mut buffers: &'a mut [&mut [u8]],
) -> Vec<&'a [u8]> {
    let mut received = Vec::new();
    for helper in helpers {
        match helper {
            Helper::Forwarding(symbols) => received.extend(symbols),
            Helper::Mixing { mix, stored } => {
                let rows =
                    buffers.split_off_mut(..mix.output_count()).expect("each mix has its rows");
                mix.apply(stored, rows);
                received.extend(rows.iter().map(|row| &**row));
            }
        }
    }
    received
}
