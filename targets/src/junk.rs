//! What a strict emulator puts where the chip promises nothing.

/// A seeded stream of junk. It is SplitMix64 and no library's generator, because recorded cycle counts depend on it.
#[derive(Clone, Debug)]
pub struct Junk(u64);

impl Junk {
    /// The stream that a seed gives.
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// 32 bits of junk.
    #[inline]
    pub fn cell(&mut self) -> u32 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        ((mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB) >> 32) as u32
    }

    /// A number below `limit`.
    #[inline]
    pub fn below(&mut self, limit: u32) -> u32 {
        ((u64::from(self.cell()) * u64::from(limit)) >> 32) as u32
    }

    /// Fills memory. A large one repeats itself, at a distance that no program is likely to use, so that it starts fast.
    pub fn fill(&mut self, bytes: &mut [u8]) {
        const PERIOD: usize = 4 * 8209;
        let (first, rest) = bytes.split_at_mut(bytes.len().min(PERIOD));
        for chunk in first.chunks_mut(4) {
            chunk.copy_from_slice(&self.cell().to_le_bytes()[..chunk.len()]);
        }
        for chunk in rest.chunks_mut(PERIOD) {
            chunk.copy_from_slice(&first[..chunk.len()]);
        }
    }
}
