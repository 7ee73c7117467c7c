//! Running sums of distances, and what they come to.

/// Samples handled in one search call. Fixed, so that sums do not depend on the thread count.
pub(crate) const BATCH: usize = 4096;

/// Metro's default.
pub(crate) const SAMPLES_PER_TRIANGLE: u64 = 10;

/// The mean distance and the mean squared distance, or an amount of each.
pub(crate) type Moments = [f64; 2];

/// One frame's distances in one direction.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Distances {
    pub moments: Moments,
    pub max: f64,
}

impl Distances {
    pub fn mean(self) -> f64 {
        self.moments[0]
    }

    pub fn rms(self) -> f64 {
        self.moments[1].sqrt()
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally {
    count: u64,
    sum: f64,
    sum_of_squares: f64,
    sum_of_fourths: f64,
    max: f64,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, distance: f64) {
        self.count += 1;
        self.sum += distance;
        self.sum_of_squares += distance * distance;
        self.sum_of_fourths += (distance * distance).powi(2);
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
            sum_of_fourths: self.sum_of_fourths + other.sum_of_fourths,
            max: self.max.max(other.max),
        }
    }

    pub fn distances(self) -> Distances {
        let moments = [self.sum, self.sum_of_squares].map(|sum| sum / self.count.max(1) as f64);
        Distances { moments, max: self.max }
    }

    /// Of one sample's distance, and of its square.
    pub fn variances(self) -> Moments {
        let [mean, square] = self.distances().moments;
        [square - mean * mean, self.sum_of_fourths / self.count.max(1) as f64 - square * square]
    }
}
