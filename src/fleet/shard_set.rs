//! A set of a group's shards, as bits, so that the inner loops allocate nothing.

/// The most shards in a group.
pub(crate) const MAX_WIDTH: usize = 256;

/// Shards by their position in the stripe, counted from 0.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct ShardSet([u64; MAX_WIDTH / 64]);

impl ShardSet {
    pub fn with(mut self, position: usize) -> Self {
        self.0[position / 64] |= 1 << (position % 64);
        self
    }

    pub fn without(mut self, position: usize) -> Self {
        self.0[position / 64] &= !(1 << (position % 64));
        self
    }

    pub fn minus(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & !other.0[word]))
    }

    pub fn len(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Ascending.
    pub fn positions(self) -> impl Iterator<Item = usize> + Clone {
        let (mut left, mut word) = (self.0, 0);
        std::iter::from_fn(move || {
            while *left.get(word)? == 0 {
                word += 1;
            }
            let bit = left[word].trailing_zeros() as usize;
            left[word] &= left[word] - 1;
            Some(64 * word + bit)
        })
    }

    /// The set as bytes, to seed a choice that depends on it alone.
    pub fn to_seed(self) -> [u8; 32] {
        bytemuck::cast(self.0.map(u64::to_le_bytes))
    }
}

impl FromIterator<usize> for ShardSet {
    fn from_iter<I: IntoIterator<Item = usize>>(positions: I) -> Self {
        positions.into_iter().fold(Self::default(), Self::with)
    }
}
