//! One sequence into one stream.

use anyhow::Result;
use meshbench_codecs::{Codec, CodecError, Correspondence, Grid, Input, Params, Workload, encode};
use meshbench_mesh::{FrameSource, Playback, Survey};
use meshbench_metrics::{Metric, Settings};

use crate::identity::{Search, Target};
use crate::observer::Watched;
use crate::runner::target::{self, Coded};
use crate::runner::{Needs, Resources, thread_pool};
use crate::usage;

pub(crate) struct Request<'a> {
    pub codec: &'a dyn Codec,
    pub grid: &'a Grid,
    pub target: Option<Target>,
    pub keep_order: bool,
}

pub(crate) struct Written {
    pub bytes: Vec<u8>,
    pub params: Params,
    pub bpvf: f64,
}

impl Request<'_> {
    pub fn encode(
        &self,
        source: &dyn FrameSource,
        playback: Playback,
        resources: Resources,
    ) -> Result<Written> {
        let &Self { codec, grid, target, keep_order } = self;
        let Resources { threads, budget, observer } = resources;
        let (declaration, params) = (codec.declaration(), grid.single()?);
        if target.is_some() {
            target::check_knob_is_free(&declaration, grid)?;
        }
        let settings = Settings::of(&[Metric::Kg]);
        let check_memory = |workload| {
            let measuring = matches!(target, Some(Target::Kg(_))).then_some((&settings, 1));
            Needs { codec, workload, measuring, beside: 0 }
                .within(budget, &params)
                .map_err(anyhow::Error::msg)
        };
        // The first frame is enough to refuse most, before a long sequence is read through.
        check_memory(Workload::like(&source.frame(0)?, source.frame_count()))?;
        let survey = Survey::of(&Watched::new(source, "reading", observer))?;
        let need = check_memory(Workload::of(&survey))?;
        let watched = Watched::new(source, "encoding", observer);
        let input = Input::surveyed(&watched, survey).played(playback);
        let precision_warning = meshbench_datasets::precision_warning(&input.survey.first);
        for warning in input.survey.stray_warning.iter().chain(&precision_warning) {
            observer.warn(warning);
        }
        declaration.check_accepts(&input.survey)?;
        let encode = |params: Params| {
            let (encoded, usage) = usage::of(|| encode(codec, &params, &input, keep_order));
            Ok(Coded { encoded: encoded?, params, usage })
        };
        let search =
            target.map(|target| Search { target, knob: declaration.knob().cloned(), hint: None });
        let code = || match target::code(codec, &params, &input, search.as_ref(), &encode) {
            Err(CodecError::Unsupported(reason)) if search.is_some() => {
                Err(CodecError::Failed(reason))
            }
            result => result,
        };
        // Each thread may hold a frame or a block of its own.
        let threads = threads.min((budget.for_work() / need) as usize).max(1);
        let Coded { params, encoded, .. } = thread_pool(threads)?.install(code)?;
        if let (Correspondence::Lost(reason), true) = (&encoded.correspondence, keep_order) {
            observer.warn(format_args!("the vertex order is not kept: {reason}"));
        }
        Ok(Written { bpvf: input.survey.bpvf(encoded.bytes.len()), bytes: encoded.bytes, params })
    }
}
