//! Which components a plain PCA keeps: always the one that removes most error for its bits.

use crate::tools::fixed_length::RANGE_BITS;

/// One part's principal components.
pub(super) struct Spectrum {
    pub rows: usize,
    pub columns: usize,
    /// The sum of squares of the whole matrix.
    pub energy: f64,
    /// The temporal vectors, strongest first, each as long as its singular value.
    pub directions: Vec<Vec<f64>>,
}

impl Spectrum {
    pub fn energy_of(&self, rank: usize) -> f64 {
        self.directions[rank].iter().map(|value| value * value).sum()
    }

    fn component_bits(&self, bits: u32) -> f64 {
        ((self.rows + self.columns) * bits as usize + 2 * RANGE_BITS) as f64
    }
}

pub(super) struct Budget {
    /// Each part's whole components.
    pub kept: Vec<usize>,
    /// The part whose next component is cut short, and the energy that it still has to remove.
    pub last: Option<(usize, f64)>,
    /// About what they all take.
    pub bits: f64,
}

impl Budget {
    /// Keeps components until what is left out has the `allowed` sum of squares.
    pub fn of(spectra: &[&Spectrum], allowed: f64, bits: u32) -> Self {
        let mut offers = Vec::new();
        for (part, spectrum) in spectra.iter().enumerate() {
            let cost = spectrum.component_bits(bits);
            let ranks = 0..spectrum.directions.len();
            offers.extend(ranks.map(|rank| (part, spectrum.energy_of(rank), cost)));
        }
        offers.sort_by(|a, b| (b.1 / b.2).total_cmp(&(a.1 / a.2)));

        let mut excess = spectra.iter().map(|spectrum| spectrum.energy).sum::<f64>() - allowed;
        let mut budget = Self { kept: vec![0; spectra.len()], last: None, bits: 0.0 };
        for (part, energy, cost) in offers {
            if excess <= 0.0 {
                break;
            }
            if energy > excess {
                budget.last = Some((part, excess));
            } else {
                budget.kept[part] += 1;
            }
            budget.bits += cost * (excess / energy).min(1.0);
            excess -= energy;
        }
        budget
    }
}

/// How many leading entries of a unit vector and of its field remove this much energy.
pub(super) fn entries_for(vector: &[f64], field: &[f64], energy: f64) -> usize {
    let square = |values: &[f64], at: usize| values.get(at).map_or(0.0, |value| value * value);
    let longest = vector.len().max(field.len());
    let mut of_vector = 0.0;
    let mut of_field = 0.0;
    for at in 0..longest {
        of_vector += square(vector, at);
        of_field += square(field, at);
        if of_vector * of_field >= energy {
            return at + 1;
        }
    }
    longest
}

#[cfg(test)]
mod tests {
    use super::*;

    fn spectrum(rows: usize, energies: &[f64]) -> Spectrum {
        let directions = energies.iter().map(|energy| vec![energy.sqrt()]).collect();
        Spectrum { rows, columns: 0, energy: energies.iter().sum(), directions }
    }

    #[test]
    fn a_small_part_gets_a_weaker_component_first() {
        // With their ranges, components cost 256 and 1024 bits, so the order is 100, 256, 16, 36, 1.
        let parts = [&spectrum(8, &[100.0, 16.0, 1.0]), &spectrum(56, &[256.0, 36.0])];
        let budget = Budget::of(&parts, 28.0, 16);
        assert_eq!((budget.kept, budget.last), (vec![2, 1], Some((1, 9.0))));
        assert_eq!(budget.bits, 2.0 * 256.0 + 1.25 * 1024.0);
        assert_eq!(Budget::of(&parts, 500.0, 16).kept, [0, 0]);
        assert_eq!(entries_for(&[0.6, 0.8], &[1.0, 2.0, 2.0, 4.0], 8.0), 3);
    }
}
