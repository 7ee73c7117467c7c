//! Hoang, Chen, Nguyen and Cosman, "Embedded deformation-based compression for human 3D dynamic
//! meshes with changing topology". This file has the stream and the decoder of Fig. 2.

mod encoder;
mod graph;
mod huffman;
mod matching;
mod p_frame;

use meshbench_mesh::{FrameSink, narrow};

use crate::draco::frame;
use crate::error::{Result, ensure};
use crate::tools::bytes::Reader;
use crate::tools::entropy::{Channel, Decoder, IntegerModel};
use crate::tools::field::Field;
use crate::tools::study::study_parameter;
use crate::{Codec, Declaration, Input, Memory, Parameter, Params, Payload, Workload};
use graph::{MOST_BLENDED, Motion};
use matching::points_of;
use p_frame::{Group, Models, motion_of};

const MOST_NODES: u32 = 2000;

/// The bytes a vertex, to encode and to decode, and the most bits a vertex of an I-frame.
const BYTES: [f64; 2] = [2400.0, 400.0];
const I_FRAME_BITS: f64 = 30.0;

/// The solver's equations take so many bytes for each node, and are allowed for at least so many nodes.
const NODE_BYTES: u64 = 100_000;
const FEWEST_NODES: usize = 400;

pub(crate) struct Deformation;

impl Codec for Deformation {
    fn declaration(&self) -> Declaration {
        let bits = Parameter::real(
            "bits",
            11.0,
            [2.0, 24.0],
            "Draco's bits for I-frames; the options' steps follow it, and by default so do the nodes",
        );
        Declaration::new("deformation", "Hoang et al.: Draco I-frames, deformed by key nodes into the frames that follow")
            .remeshing()
            .up_to_version(2)
            .with_knob(bits.over(&[7.0, 8.0, 9.0, 10.0, 11.0]))
            .with(Parameter::whole("group", 5, [1, 1 << 24], "frames in a group, the first of which is an I-frame"))
            .with(Parameter::whole("nodes", 0, [0, MOST_NODES], "key nodes; 0 is 150 at 11 bits, and half as many for each two bits less"))
            .with(Parameter::choice("layout", &["admm", "uniform", "simplified"], "how key nodes are chosen"))
            .with(Parameter::real("node_error", 0.0, [0.0, 1.0], "ADMM stops before the key frame's RMS passes this share of the diagonal; 0 is no limit"))
            .with(Parameter::whole("regenerate", 0, [0, 1 << 24], "groups between two node sets; 0 reuses the first throughout"))
            .with(Parameter::whole("blend", 4, [1, MOST_BLENDED as u32], "nodes that each vertex blends, Q"))
            .with(Parameter::choice("transforms", &["float", "quantised"], "`quantised`, with arithmetic coding, is not in the paper"))
            .with(Parameter::flag("residuals", false, "not in the paper: code offsets along the normals"))
            .with(Parameter::real("cut", 0.0, [0.0, 1.0], "not in the paper: a fresh I-frame where the RMS passes this share of the diagonal; 0 is never"))
            .with(Parameter::real("simplify", 1.0, [1e-4, 1.0], "not in the paper: share of the triangles to keep in I-frames"))
            .with(Parameter::whole("start_nodes", 0, [0, 2 * MOST_NODES], "uniform nodes that ADMM starts from; 0 is 400, or twice `nodes` if that is more").added_later())
            .with(study_parameter())
    }

    fn improvements(&self, params: &Params) -> Option<&'static str> {
        let has_options = params.word("transforms") == "quantised"
            || params.flag("residuals")
            || params.real("cut") > 0.0
            || params.real("simplify") < 1.0;
        has_options.then_some("options that are not in the paper")
    }

    fn memory(&self, workload: Workload, params: &Params) -> Memory {
        let mut memory = workload.per_vertex(BYTES, I_FRAME_BITS / params.real("group").sqrt());
        let nodes = (2 * params.whole("nodes")).max(params.whole("start_nodes"));
        memory.encoding += NODE_BYTES * nodes.max(FEWEST_NODES) as u64;
        memory
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        encoder::encode(input, params)
    }

    fn decode(&self, payload: &[u8], mut frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        let mut reader = Reader::new(payload);
        let header = Header::read(&mut reader)?;
        let mut floats =
            [huffman::Decoder::new(reader.section()?), huffman::Decoder::new(reader.section()?)];
        let mut models = Models::default();
        let step = f64::from(header.step);
        while frames > 0 {
            let mut mesh = frame::decode(reader.section()?)?;
            sink.push(mesh.clone())?;
            let p_frames = reader.count(frames - 1)?;
            frames -= 1 + p_frames;
            if p_frames == 0 {
                continue;
            }
            let mut vertices = Vec::new();
            code_vertices(
                &mut Decoder::new(reader.section()?),
                &mut vertices,
                mesh.positions().len(),
            )?;
            let group = Group::new(&mesh, vertices, header.has_offsets, &mut models);
            for _ in 0..p_frames {
                let points = points_of(&mesh);
                let mut channel =
                    Decoder::new(if header.has_sections() { reader.section()? } else { &[] });
                let graph = group.graph(&points, header.blended);
                let motions = match header.is_quantised {
                    true => models.code_quantised(
                        &mut channel,
                        &graph.nodes,
                        &[],
                        step,
                        header.size.into(),
                    ),
                    false => graph
                        .nodes
                        .iter()
                        .map(|_| read_motion(&mut floats))
                        .collect::<Result<_>>()?,
                };
                let mut moved = graph.deform(&points, &motions);
                group.stencils.iter().try_for_each(|stencils| {
                    models.code_offsets(
                        &mut channel,
                        stencils,
                        &Field::default(),
                        &mesh,
                        &mut moved,
                        step,
                    )
                })?;
                mesh = mesh.with_positions(moved.into_iter().map(narrow).collect())?;
                sink.push(mesh.clone())?;
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Header {
    blended: usize,
    is_quantised: bool,
    has_offsets: bool,
    /// The I-frames' quantiser step and the sequence's size, for the options.
    step: f32,
    size: f32,
}

impl Header {
    fn write(self, payload: &mut Payload) {
        [self.blended - 1, self.is_quantised.into(), self.has_offsets.into()]
            .into_iter()
            .for_each(|count| payload.put_count(count));
        [self.step, self.size].into_iter().for_each(|value| payload.put_float(value));
    }

    fn read(reader: &mut Reader) -> Result<Self> {
        let blended = reader.count(MOST_BLENDED - 1)? + 1;
        let is_quantised = reader.count(1)? == 1;
        let has_offsets = reader.count(1)? == 1;
        Ok(Self {
            blended,
            is_quantised,
            has_offsets,
            step: reader.float()?,
            size: reader.float()?,
        })
    }

    /// Whether each P-frame has an arithmetic-coded section.
    fn has_sections(self) -> bool {
        self.is_quantised || self.has_offsets
    }
}

/// Section 3.1.4: the key nodes' vertex indices in increasing order, coded differentially.
fn code_vertices(
    channel: &mut impl Channel,
    vertices: &mut Vec<usize>,
    vertex_count: usize,
) -> Result<()> {
    let count = channel.gamma(vertices.len() as u64);
    ensure((1..=2 * u64::from(MOST_NODES)).contains(&count), "its node count is out of range")?;
    vertices.resize(count as usize, 0);
    let mut model = IntegerModel::default();
    let mut least = 0;
    for vertex in vertices {
        *vertex = least + model.unsigned(channel, vertex.saturating_sub(least) as u64) as usize;
        ensure(*vertex < vertex_count, "a key node is not a vertex")?;
        least = *vertex + 1;
    }
    channel.check()
}

fn read_motion(floats: &mut [huffman::Decoder; 2]) -> Result<Motion> {
    let mut numbers = [[0.0; 3]; 2];
    for (triple, decoder) in numbers.iter_mut().zip(floats) {
        for number in triple {
            *number = f32::from_le_bytes([
                decoder.byte()?,
                decoder.byte()?,
                decoder.byte()?,
                decoder.byte()?,
            ]);
        }
    }
    Ok(motion_of(numbers))
}
