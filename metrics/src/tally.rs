//! Running sums of distances.

/// Samples handled in one search call. Fixed, so that sums do not depend on the thread count.
pub(crate) const BATCH: usize = 4096;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally {
    count: u64,
    sum: f64,
    sum_of_squares: f64,
    pub max: f64,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, distance: f64) {
        self.count += 1;
        self.sum += distance;
        self.sum_of_squares += distance * distance;
        self.raise_max(distance);
    }

    #[inline]
    pub fn raise_max(&mut self, distance: f64) {
        self.max = if distance > self.max { distance } else { self.max };
    }

    pub fn merged(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            sum: self.sum + other.sum,
            sum_of_squares: self.sum_of_squares + other.sum_of_squares,
            max: self.max.max(other.max),
        }
    }

    pub fn mean(self) -> f64 {
        self.sum / self.count.max(1) as f64
    }

    pub fn rms(self) -> f64 {
        (self.sum_of_squares / self.count.max(1) as f64).sqrt()
    }
}
