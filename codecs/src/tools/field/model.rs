//! Entropy coding of fields.

use super::residuals::{BLENDS, Field};
use super::stencils::Stencils;
use crate::tools::entropy::{Channel, Counter, EXPECTED_ONE, IntegerModel, MagnitudeModel};

/// After the first field, these weigh the neighbours' residuals and the vertex's own earlier ones.
const NEIGHBOURS_SHARE: f32 = 0.35;
const HISTORY_SHARE: f32 = 0.65;

/// The recent means fade over so many vertices, and a vertex's history over so many fields.
const RECENT_WINDOW: f32 = 32.0;
const HISTORY_WINDOW: u64 = 4;

/// Keeps the sums of a damaged stream in range.
const MOST_EXPECTED: u64 = 1 << 48;

/// Conditions each residual on its neighbours' and on the same vertex's in the fields before.
#[derive(Clone, Default)]
pub(crate) struct FieldModel {
    model: MagnitudeModel,
    /// A fading mean of each place's magnitudes.
    history: Vec<u64>,
    /// In place of both, for the predictions that go with order-0 coding.
    order_0: IntegerModel,
}

impl FieldModel {
    /// To be called when the next field is on other stencils.
    pub fn forget_places(&mut self) {
        self.history.clear();
    }

    /// What a field would cost if it were coded next.
    pub fn bits_of(&self, stencils: &Stencils, field: &Field) -> f64 {
        Counter::bits_of(|counter| drop(self.clone().code(counter, stencils, field)))
    }

    /// A decoder passes an empty field.
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        stencils: &Stencils,
        field: &Field,
    ) -> Field {
        let mut residuals = field.residuals.clone();
        residuals.resize(stencils.vertices.len(), 0);
        if let Some(blend) = stencils.prediction.fixed_blend() {
            for residual in &mut residuals {
                *residual = self.order_0.signed(channel, *residual);
            }
            return Field { blend, residuals };
        }
        let blend = channel.index(BLENDS.len(), field.blend);
        let is_first = self.history.is_empty();
        self.history.resize(residuals.len(), 0);
        // How this field's magnitudes have lately compared with the history's.
        let mut recent = 1.0f32;
        let mut recent_history = 1.0f32;
        for place in 0..residuals.len() {
            let neighbours = stencils.earlier_neighbours.of(place);
            let (sum, size) = neighbours
                .iter()
                .map(|&other| residuals[other as usize])
                .fold((0, 0), |(sum, size), r| (sum + r, size + r.abs()));
            let around = (EXPECTED_ONE * size as u64) as f32 / neighbours.len().max(1) as f32;
            let before = self.history[place] as f32;
            let expected = if is_first {
                0.5 * around + 0.5 * recent
            } else {
                NEIGHBOURS_SHARE * around
                    + HISTORY_SHARE * (before + 1.0) * recent / (recent_history + 1.0)
            };
            residuals[place] = self.model.signed(
                channel,
                (expected as u64).min(MOST_EXPECTED),
                sum,
                residuals[place],
            );
            let magnitude = EXPECTED_ONE * residuals[place].unsigned_abs();
            recent += (magnitude as f32 - recent) / RECENT_WINDOW;
            recent_history += (before - recent_history) / RECENT_WINDOW;
            self.history[place] = if is_first {
                magnitude
            } else {
                ((HISTORY_WINDOW - 1) * self.history[place] + magnitude) / HISTORY_WINDOW
            };
        }
        Field { blend, residuals }
    }
}
