//! A Python object as a codec. `meshbench/_own_codec.py` is the other half.

use std::sync::Arc;

use meshbench::codecs::{
    Codec, CodecError, Correspondence, Declaration, Input, Memory, Params, Part, Payload, Workload,
};
use meshbench::for_python;
use meshbench::mesh::{FrameSink, FrameSource, Sequence};
use pyo3::create_exception;
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::arrays::Frames;
use crate::caller::{Caller, raised};

create_exception!(
    meshbench,
    Unsupported,
    PyValueError,
    "A sequence is not of the kind that was expected. From a codec, it makes the job a skipped row."
);

/// An adapter, and what it declares.
#[derive(Clone)]
pub struct Adapter {
    object: Arc<Py<PyAny>>,
    declaration: Declaration,
}

pub struct PythonCodec {
    pub adapter: Adapter,
    pub caller: Arc<Caller>,
}

impl Adapter {
    pub fn of(object: Bound<PyAny>) -> PyResult<Self> {
        let (name, grid, knob): (String, String, Option<String>) =
            object.call_method0("declaration")?.extract()?;
        let mut declaration = for_python::declare(&name, &grid, knob.as_deref()).map_err(raised)?;
        declaration.has_own_appearance = !object.getattr("shared_textures")?.extract::<bool>()?;
        Ok(Self { object: Arc::new(object.unbind()), declaration })
    }
}

impl PythonCodec {
    /// The call gives its result and its seconds. An exception is the job's, unless it is such as Ctrl-C.
    fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(&Bound<PyAny>) -> PyResult<(T, f64)> + Send + 'static,
    ) -> Result<T, CodecError> {
        let object = Arc::clone(&self.adapter.object);
        let answer = self.caller.ask(move |console| {
            let py = console.py();
            Ok(match call(object.bind(py)) {
                Ok(result) => Ok(result),
                Err(error) if error.is_instance_of::<Unsupported>(py) => {
                    Err(CodecError::Unsupported(error.value(py).to_string()))
                }
                Err(error) if error.is_instance_of::<PyException>(py) => {
                    Err(CodecError::Failed(error.value(py).to_string()))
                }
                Err(interruption) => return Err(interruption),
            })
        });
        let (result, seconds) =
            answer.unwrap_or(Err(CodecError::Failed("the work was stopped".into())))?;
        for_python::count_seconds(seconds);
        Ok(result)
    }
}

impl Codec for PythonCodec {
    fn declaration(&self) -> Declaration {
        self.adapter.declaration.clone()
    }

    /// The frames here and as arrays. What the object takes beyond them is not known.
    fn memory(&self, workload: Workload, _: &Params) -> Memory {
        let mut frames = 24 * workload.vertices as u64 * workload.frames as u64;
        if self.adapter.declaration.has_own_appearance {
            frames += 2 * workload.appearance.held_bytes + 6 * workload.appearance.total_texels;
        }
        Memory { encoding: frames, decoding: frames, stream: 0 }
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload, CodecError> {
        let frames = Frames(for_python::Frames::of(Sequence::load(input.frames)?));
        // Those of the shared stages are not the object's business.
        let own = params.iter().take(self.adapter.declaration.parameters.len());
        let settings: Vec<(String, String)> =
            own.map(|(name, value)| (name.into(), value.to_string())).collect();
        let (bytes, map): (Vec<u8>, Option<Vec<u32>>) = self
            .call(move |adapter| adapter.call_method1("encode", (frames, settings))?.extract())?;
        let mut payload = Payload::default();
        payload.put(Part::Geometry, &bytes);
        payload.correspondence = map.map_or(Correspondence::Kept, Correspondence::Renumbered);
        Ok(payload)
    }

    fn decode(
        &self,
        payload: &[u8],
        frames: usize,
        sink: &mut dyn FrameSink,
    ) -> Result<(), CodecError> {
        let payload = payload.to_vec();
        let decoded = self.call(move |adapter| {
            let answer = adapter.call_method1("decode", (PyBytes::new(adapter.py(), &payload),))?;
            let (decoded, seconds): (Bound<Frames>, f64) = answer.extract()?;
            Ok((decoded.get().0.clone(), seconds))
        })?;
        let count = decoded.frame_count();
        if count != frames {
            return Err(CodecError::Failed(format!(
                "the decoder gave {count} frames in place of {frames}"
            )));
        }
        (0..frames).try_for_each(|index| Ok(sink.push(decoded.frame(index)?)?))
    }
}
