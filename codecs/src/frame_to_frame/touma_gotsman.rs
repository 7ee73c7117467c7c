//! After Touma and Gotsman, "Triangle mesh compression" (1998): each frame alone, by parallelogram
//! prediction. A connectivity is sent once for each run of frames that share it.

use meshbench_mesh::{FrameSink, Mesh};

use super::ResidualCoder;
use super::predictors::{ClosedLoop, Predictor};
use crate::error::{Result, ensure};
use crate::memory::{TWO_FRAMES_BYTES, bits_at};
use crate::tools::bytes::Reader;
use crate::tools::entropy::{Channel, Decoder, IntegerModel};
use crate::tools::layout::Layout;
use crate::tools::scale::{POSITION_STEPS, step_parameter};
use crate::tools::traversal::breadth_first;
use crate::{Codec, Correspondence, Declaration, Input, Memory, Params, Part, Payload, Workload};

/// Any will do: with no previous frame, each is the parallelogram.
const PARALLELOGRAM: Predictor = Predictor::Lorenzo;

/// The bits a vertex that a frame may take more when it is coded alone.
const EXTRA_BITS: f64 = 10.0;

pub(crate) struct ToumaGotsman;

impl Codec for ToumaGotsman {
    fn declaration(&self) -> Declaration {
        Declaration::new(
            "touma-gotsman",
            "after Touma and Gotsman: each frame alone, by parallelogram prediction",
        )
        .for_any_connectivity()
        .up_to_version(2)
        .with_knob(step_parameter(0.0004, &POSITION_STEPS))
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        workload.per_vertex(TWO_FRAMES_BYTES, bits_at(params.real("step")) + EXTRA_BITS)
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        let mut payload = Payload::for_frames_of(&input.survey);
        let mut model = IntegerModel::default();
        let mut start = 0;
        while start < input.survey.frames {
            let mesh = input.frames.frame(start)?;
            if mesh.is_empty() {
                // An empty section in place of a connectivity is one empty frame.
                payload.put_section(Part::Connectivity, &[]);
                start += 1;
                continue;
            }
            let mut end =
                if input.survey.fixed_connectivity { input.survey.frames } else { start + 1 };
            while end < input.survey.frames && input.frames.frame(end)?.has_connectivity_of(&mesh) {
                end += 1;
            }
            let (layout, frames) =
                Layout::write_for(&mesh, &mut payload, input, params.real("step"), breadth_first)?;
            if input.wants_frame_orders
                && let Correspondence::Renumbered(originals) = &payload.correspondence
            {
                payload.frame_orders.push((start, originals.clone()));
            }
            let prediction = ClosedLoop::new(&layout, 0);
            payload.put_count(end - start);
            payload.put_coded(Part::Geometry, |channel| {
                for index in start..end {
                    model.code_frame(
                        channel,
                        prediction
                            .quantise(PARALLELOGRAM, &frames.get(index)?)
                            .0
                            .as_flattened_mut(),
                    );
                }
                Ok(())
            })?;
            start = end;
        }
        if !input.survey.fixed_connectivity {
            payload.correspondence = Correspondence::Lost(
                "each frame of a changing connectivity is renumbered differently".into(),
            );
        }
        Ok(payload)
    }

    fn decode(&self, payload: &[u8], mut frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        let mut reader = Reader::new(payload);
        let mut model = IntegerModel::default();
        while frames > 0 {
            if reader.clone().section()?.is_empty() {
                reader.section()?;
                sink.push(Mesh::empty())?;
                frames -= 1;
                continue;
            }
            let layout = Layout::read(&mut reader, breadth_first)?;
            let prediction = ClosedLoop::new(&layout, 0);
            let run = reader.count(frames)?;
            ensure(run > 0, "a connectivity has no frames")?;
            let mut channel = Decoder::new(reader.section()?);
            let mut residuals = vec![[0; 3]; layout.vertex_count()];
            for _ in 0..run {
                model.code_frame(&mut channel, residuals.as_flattened_mut());
                channel.check()?;
                layout.emit(sink, prediction.reconstruct(PARALLELOGRAM, &residuals))?;
            }
            frames -= run;
        }
        Ok(())
    }
}
