//! The memory that a job needs, and the way out when that is too much.

use meshbench_codecs::{Codec, Params, Workload};
use meshbench_metrics::Settings;

use crate::runner::Budget;
use crate::usage::TRIPLE_BYTES;

/// The parameters by which codecs bound the frames that they hold.
const BOUNDS: [&str; 2] = ["block", "group"];

/// Of a decoded image, with a share of the one that is being decoded.
const TEXEL_BYTES: u64 = 5;

pub(crate) struct Needs<'a> {
    pub codec: &'a dyn Codec,
    pub workload: Workload,
    /// If the stream is also decoded: the metrics, and their threads.
    pub measuring: Option<(&'a Settings, usize)>,
    /// What a run's other sequences hold meanwhile.
    pub beside: u64,
}

impl Needs<'_> {
    fn bytes(&self, params: &Params) -> u64 {
        let memory = self.codec.memory(self.workload, params);
        let Workload { vertices, triangles, appearance, .. } = self.workload;
        let decoding = self.measuring.map_or(0, |(settings, threads)| {
            let images = TEXEL_BYTES * appearance.most_texels as u64;
            let pair = settings.memory(vertices, triangles) + 2 * images;
            memory.decoding + pair * (2 * threads as u64 - 1)
        });
        // The survey's frame, and the one being read.
        let frames = TRIPLE_BYTES * (3 * vertices + 2 * triangles) as u64;
        self.beside + frames + memory.stream + memory.encoding.max(decoding)
    }

    /// The job's bytes if they fit, or else a sentence on why not and what to do.
    pub fn within(&self, budget: Budget, params: &Params) -> Result<u64, String> {
        let need = self.bytes(params);
        if need <= budget.for_work() {
            return Ok(need);
        }
        let way_out = self
            .smaller_bound(budget, params)
            .map_or("fewer --frames".into(), |bound| format!("`{bound}`"));
        Err(format!(
            "{} needs about {} of memory, but the budget is {budget}; use {way_out} or a larger --memory",
            self.codec.declaration().name,
            Budget::leaving(need)
        ))
    }

    /// The largest power of two that would fit.
    fn smaller_bound(&self, budget: Budget, params: &Params) -> Option<String> {
        let parameters = self.codec.declaration().parameters;
        let bound =
            parameters.iter().find(|parameter| BOUNDS.contains(&parameter.name.as_str()))?;
        let fits = |frames: &usize| {
            params
                .with(bound, &frames.to_string())
                .is_ok_and(|params| self.bytes(&params) <= budget.for_work())
        };
        let frames = (0..=self.workload.frames.ilog2()).rev().map(|power| 1 << power).find(fits)?;
        Some(format!("{}={frames}", bound.name))
    }
}
