//! A codec of your own: this one drops the low bytes of every float.

use std::process::ExitCode;

use meshbench::codecs::{
    Codec, CodecError, Declaration, Input, Parameter, Params, Part, Payload, Registry,
};
use meshbench::mesh::{FrameSink, Mesh};

struct Truncate;

impl Codec for Truncate {
    fn declaration(&self) -> Declaration {
        Declaration::new("truncate", "keeps the high bytes of each coordinate").with_knob(
            Parameter::whole("bytes", 3, [2, 4], "bytes kept of each float").over(&[2.0, 3.0]),
        )
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload, CodecError> {
        let (first, kept) = (&input.survey.first, params.whole("bytes"));
        let mut payload = Payload::default();
        for count in [kept, first.positions().len(), first.triangles().len()] {
            payload.put(Part::Side, &(count as u32).to_be_bytes());
        }
        for index in first.triangles().as_flattened() {
            payload.put(Part::Connectivity, &index.to_be_bytes());
        }
        for index in 0..input.survey.frames {
            for value in input.frames.frame(index)?.positions().as_flattened() {
                payload.put(Part::Geometry, &value.to_be_bytes()[..kept]);
            }
        }
        Ok(payload)
    }

    fn decode(
        &self,
        mut payload: &[u8],
        frames: usize,
        sink: &mut dyn FrameSink,
    ) -> Result<(), CodecError> {
        let mut triple = |length: usize| {
            let bytes = payload
                .split_off(..3 * length)
                .ok_or(CodecError::BadStream("the stream is truncated".into()))?;
            let word = |bytes: &[u8]| {
                u32::from_be_bytes(std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0)))
            };
            Ok::<_, CodecError>([0, 1, 2].map(|index| word(&bytes[index * length..][..length])))
        };
        let [kept, vertices, triangles] = triple(4)?;
        let triangles: Vec<[u32; 3]> =
            (0..triangles).map(|_| triple(4)).collect::<Result<_, _>>()?;
        for _ in 0..frames {
            let positions =
                (0..vertices).map(|_| Ok(triple(kept.clamp(2, 4) as usize)?.map(f32::from_bits)));
            sink.push(Mesh::new(
                positions.collect::<Result<_, CodecError>>()?,
                triangles.clone(),
            )?)?;
        }
        Ok(())
    }
}

fn main() -> ExitCode {
    let mut registry = Registry::default();
    registry.register(Truncate).expect("no built-in codec has this name");
    meshbench::main(registry)
}
