//! Long lists in messages.

/// The first `most` of the `names`, and how many more there are, as in `a, b and 3 more`.
pub(crate) fn abridged(names: &[String], most: usize) -> String {
    let (shown, rest) = names.split_at(names.len().min(most));
    let more = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
    shown.join(", ") + &more
}
