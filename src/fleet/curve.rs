//! Shortens a curve for a result.

/// At most so many points, at even steps through the list, with its first and its last.
pub(super) fn thinned<Point: Copy>(points: &[Point], most: usize) -> Vec<Point> {
    let count = points.len().min(most);
    (0..count).map(|index| points[index * (points.len() - 1) / (count - 1).max(1)]).collect()
}
