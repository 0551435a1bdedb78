//! Seeded choices.

use crate::corpus::random::bits;

pub struct Dice {
    seed: u64,
    throws: u64,
}

impl Dice {
    pub fn new(seed: u64) -> Dice {
        Dice { seed: bits(seed, 0), throws: 0 }
    }

    pub fn word(&mut self) -> u64 {
        self.throws += 1;
        bits(self.seed, self.throws)
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.word() % count.max(1) as u64) as usize
    }

    /// Both ends may come up.
    pub fn between(&mut self, low: i64, high: i64) -> i64 {
        low + (self.word() % (high.abs_diff(low) + 1)) as i64
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    pub fn any<T>(&mut self, choices: impl Iterator<Item = T>) -> Option<T> {
        let mut choices: Vec<T> = choices.collect();
        (!choices.is_empty()).then(|| choices.swap_remove(self.below(choices.len())))
    }

    /// A whole number of magnitude at most `limit`: often small, and often where a narrow type ends.
    pub fn number(&mut self, limit: i64) -> i64 {
        let edge = 1 << self.pick(&[7, 8, 8, 15, 16, 31, 31, 32]);
        let magnitude = match self.below(6) {
            0 => edge + self.between(-2, 1),
            1 => limit - self.between(0, 1),
            2 => self.between(0, limit),
            _ => self.between(0, 9),
        };
        (magnitude.max(0) % (limit + 1)) * self.pick(&[1, 1, -1])
    }
}
