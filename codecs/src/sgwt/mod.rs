//! Yang, Jiang, Shangguan, Li, Song, Guo and Xu, "Compressed dynamic mesh sequence for progressive
//! streaming".
//!
//! frame clusters → decorrelation → trajectory PCA → spectral graph wavelets → CSPECK

mod cspeck;
mod frame_clusters;
mod packets;
mod signals;
mod transform;

use meshbench_mesh::{Adjacency, FrameSink, Vec3};

use crate::error::{Result, ensure, truncated};
use crate::tools::bytes::Reader;
use crate::tools::entropy::Encoder;
use crate::tools::layout::{Frames, LONGEST_BLOCK, Layout};
use crate::tools::traversal::breadth_first;
use crate::{
    Codec, Declaration, Evidence, Input, Memory, Parameter, Params, Partial, Payload, Workload,
};
use packets::{Arrived, ORDERS, Strand};
use signals::Bases;
use transform::{Design, GraphWavelets};

/// The threshold from which `sm` and `q` count planes downward, as a share of the sequence's size.
const UNIT_PLANE: f64 = 1.0 / 1024.0;

const SCALES: [u32; 2] = [2, 8];

/// At 1 the scaling kernel spans the spectrum. Past 40 it is too narrow for the Chebyshev series.
const FACTORS: [f64; 2] = [1.0, 40.0];

/// Hammond's value, and the only one in version 1 of the stream.
const USUAL_FACTOR: f32 = 20.0;

/// The bits of the stream's count of options.
const HAS_CONTEXTS: usize = 1;
const HAS_FACTOR: usize = 2;

/// The bytes of the encoder and the decoder for each vertex, and for each vertex and frame of a cluster.
const BYTES: [[f64; 2]; 2] = [[1000.0, 800.0], [60.0, 50.0]];

/// The bits a vertex and frame that its stream is allowed for.
const MOST_BITS: f64 = 20.0;

/// A centroid that moves less than this from frame to frame stands still.
const STILL: f64 = 1e-6;

pub(crate) struct Sgwt;

impl Codec for Sgwt {
    fn declaration(&self) -> Declaration {
        let sm = Parameter::real(
            "sm",
            3.0,
            [-8.0, 16.0],
            "bit planes sent below 1/1024 of the diagonal; may be fractional or negative",
        );
        let factor = Parameter::real(
            "factor",
            USUAL_FACTOR.into(),
            FACTORS,
            "the top of the spectrum over the width of the scaling kernel, which the paper leaves open",
        );
        let mut declaration = Declaration::new(
            "sgwt",
            "Yang et al.: frame clusters, PCA, spectral graph wavelets and CSPECK; progressive",
        )
        .with_knob(sm.over(&[-2.0, -0.5, 1.0, 2.5, 4.0, 5.5]))
        .with(Parameter::whole(
            "q",
            12,
            [1, 24],
            "bits below that same plane to which coefficients are first rounded",
        ))
        .with(Parameter::whole("clusters", 6, [1, 4096], "frame clusters, K"))
        .with(Parameter::whole(
            "components",
            0,
            [0, LONGEST_BLOCK as u32],
            "components an axis and cluster, p; 0 chooses for each",
        ))
        .with(Parameter::whole("scales", 4, SCALES, "wavelet scales, J"))
        .with(Parameter::choice(
            "order",
            &ORDERS,
            "what a prefix holds: everything coarsely, the first layers, or the first clusters",
        ))
        .with(Parameter::flag(
            "contexts",
            false,
            "not in the paper: condition each bit on the vertex's neighbours",
        ))
        .with(factor.added_later())
        .up_to_version(2);
        declaration.is_progressive = true;
        declaration
    }

    fn improvements(&self, params: &Params) -> Option<&'static str> {
        params.flag("contexts").then_some("contexts from each vertex's neighbours")
    }

    fn memory(&self, workload: Workload, _: &Params) -> Memory {
        workload.decomposing(workload.frames.min(LONGEST_BLOCK), BYTES[0], BYTES[1], MOST_BITS)
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload> {
        let mut payload = Payload::default();
        let last_threshold = UNIT_PLANE * libm::exp2(-params.real("sm"));
        let (layout, frames) = Layout::write(&mut payload, input, last_threshold, breadth_first)?;
        let cuts =
            cut_into_clusters(&mut payload, &frames, params.whole("clusters"), last_threshold)?;
        let factor = params.real("factor") as f32;
        let design = Design { scales: params.whole("scales"), low_pass_factor: factor.into() };
        let contexts = if params.flag("contexts") { HAS_CONTEXTS } else { 0 };
        payload.put_count(design.scales);
        if factor == USUAL_FACTOR {
            payload.put_count(contexts);
        } else {
            payload.version = Some(2);
            payload.put_count(contexts | HAS_FACTOR);
            payload.put_float(factor);
        }
        payload.put_count(cuts.len() - 1);
        for ends in cuts.windows(2) {
            payload.put_count(ends[1] - ends[0]);
        }

        let graph = Graph::new(&layout, design, params.flag("contexts"));
        let fineness = libm::exp2(params.real("q") - params.real("sm"));
        let mut strands = Vec::new();
        for (cluster, ends) in cuts.windows(2).enumerate() {
            let mut channel = Encoder::default();
            let (_, signals) = Bases::encode(
                &mut channel,
                &frames.range(ends[0]..ends[1])?,
                params.whole("components"),
            )?;
            strands.push(Strand {
                cluster,
                slot: 0,
                bytes: channel.finish(),
                plane_ends: Vec::new(),
            });
            let layers = graph.encode_layers(&signals, fineness).into_iter().enumerate();
            strands.extend(layers.map(|(layer, (bytes, plane_ends))| Strand {
                cluster,
                slot: layer + 1,
                bytes,
                plane_ends,
            }));
        }
        let bytes_in = |slot: usize| {
            strands
                .iter()
                .filter(|strand| strand.slot == slot)
                .map(|strand| strand.bytes.len() as f64)
                .sum()
        };
        payload.evidence.push(Evidence::Trace(
            "bytes by layer".into(),
            (0..=graph.layers()).map(|slot| [slot as f64, bytes_in(slot)]).collect(),
        ));
        packets::write(&mut payload, &strands, params.position("order", &ORDERS));
        Ok(payload)
    }

    fn decode(&self, payload: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        let received = Received::read(payload, frames)?;
        if !received.strands.iter().all(|strand| strand.is_whole) {
            return Err(truncated());
        }
        received.decode(usize::MAX, sink).map(drop)
    }

    fn decode_partial(
        &self,
        payload: &[u8],
        frames: usize,
        layers: usize,
        sink: &mut dyn FrameSink,
    ) -> Result<Partial> {
        Received::read(payload, frames)?.decode(layers, sink)
    }
}

fn cut_into_clusters(
    payload: &mut Payload,
    frames: &Frames,
    clusters: usize,
    step: f64,
) -> Result<Vec<usize>> {
    // In units of the sequence's size. Below a millionth of that, the centroid's path is rounding noise.
    let centroid = |index| {
        frames.get(index).map(|frame| frame.iter().sum::<Vec3>() * step / frame.len() as f64)
    };
    let curvatures = frame_clusters::curvatures(
        &(0..frames.count()).map(centroid).collect::<Result<Vec<_>>>()?,
        STILL,
    );
    let cuts = frame_clusters::cuts(&curvatures, clusters, LONGEST_BLOCK);
    let point = |frame: usize| [frame as f64, curvatures[frame]];
    payload
        .evidence
        .push(Evidence::Trace("curvature".into(), (0..frames.count()).map(point).collect()));
    payload.evidence.push(Evidence::Trace(
        "cuts".into(),
        cuts[1..cuts.len() - 1].iter().copied().map(point).collect(),
    ));
    Ok(cuts)
}

struct Graph {
    wavelets: GraphWavelets,
    contexts: Option<Adjacency>,
    vertices: usize,
}

impl Graph {
    fn new(layout: &Layout, design: Design, has_contexts: bool) -> Self {
        Self {
            wavelets: GraphWavelets::new(layout.neighbours(), design),
            contexts: has_contexts.then(|| layout.neighbours()),
            vertices: layout.vertex_count(),
        }
    }

    fn layers(&self) -> usize {
        self.wavelets.gains.len()
    }

    /// Each layer is scaled by its gain, so that one plane means the same error in all of them.
    fn encode_layers(
        &self,
        signals: &[Vec<Vec<f64>>; 3],
        fineness: f64,
    ) -> Vec<(Vec<u8>, Vec<usize>)> {
        let encode = |(layer, gain): (Vec<f64>, &f64)| {
            let mut values = layer
                .into_iter()
                .map(|value| ((value * gain * fineness).round() / fineness) as i64);
            cspeck::encode(
                signals
                    .each_ref()
                    .map(|axis| values.by_ref().take(axis.len() * self.vertices).collect()),
                self.contexts.as_ref(),
            )
        };
        self.wavelets
            .forward(&signals.concat())
            .into_iter()
            .zip(&self.wavelets.gains)
            .map(encode)
            .collect()
    }

    fn decode_layers(&self, strands: &[Arrived], components: [usize; 3]) -> Vec<Vec<f64>> {
        let decode = |(strand, gain): (&Arrived, &f64)| {
            let axes = cspeck::decode(
                &strand.bytes,
                strand.is_whole,
                components.map(|count| count * self.vertices),
                self.contexts.as_ref(),
            );
            axes.into_iter().flatten().map(|value| value / gain).collect()
        };
        self.wavelets.inverse(
            &strands.iter().zip(&self.wavelets.gains).map(decode).collect::<Vec<_>>(),
            components.iter().sum(),
        )
    }
}

/// A payload, or the start of one.
struct Received {
    layout: Layout,
    graph: Graph,
    cluster_lengths: Vec<usize>,
    header_bytes: usize,
    strands: Vec<Arrived>,
}

impl Received {
    fn read(payload: &[u8], frames: usize) -> Result<Self> {
        let mut reader = Reader::new(payload);
        let layout = Layout::read(&mut reader, breadth_first)?;
        let scales = reader.count(SCALES[1] as usize)?;
        let options = reader.count(HAS_CONTEXTS | HAS_FACTOR)?;
        let factor = if options & HAS_FACTOR == 0 { USUAL_FACTOR } else { reader.float()? };
        let design = Design { scales, low_pass_factor: factor.into() };
        let cluster_lengths: Vec<usize> = (0..reader.count(frames)?)
            .map(|_| reader.count(LONGEST_BLOCK))
            .collect::<Result<_>>()?;
        let is_sound = scales >= SCALES[0] as usize
            && (FACTORS[0]..=FACTORS[1]).contains(&design.low_pass_factor)
            && !cluster_lengths.contains(&0)
            && cluster_lengths.iter().sum::<usize>() == frames;
        ensure(is_sound, "its clusters or scales make no sense")?;
        let graph = Graph::new(&layout, design, options & HAS_CONTEXTS != 0);
        let header_bytes = payload.len() - reader.rest().len();
        let strands = packets::read(reader, cluster_lengths.len() * (graph.layers() + 1))?;
        Ok(Self { layout, graph, cluster_lengths, header_bytes, strands })
    }

    fn decode(&self, layers: usize, sink: &mut dyn FrameSink) -> Result<Partial> {
        let mut used = Partial { bytes: self.header_bytes, frames: 0 };
        let mut last_frame = Vec::new();
        let clusters = self.strands.chunks(self.graph.layers() + 1).zip(&self.cluster_lengths);
        for (strands, &length) in clusters.take_while(|(strands, _)| strands[0].is_whole) {
            let strands = &strands[..=layers.min(self.graph.layers())];
            let bases = Bases::decode(&strands[0].bytes, length, self.graph.vertices)?;
            for frame in bases.reconstruct(
                self.graph.decode_layers(&strands[1..], bases.components()),
                self.graph.vertices,
            ) {
                self.layout.emit(sink, frame.iter().copied())?;
                last_frame = frame;
            }
            used.bytes += strands.iter().map(|strand| strand.stream_bytes).sum::<usize>();
            used.frames += length;
        }
        if used.frames == 0 {
            return Err(truncated());
        }
        (used.frames..self.cluster_lengths.iter().sum())
            .try_for_each(|_| self.layout.emit(sink, last_frame.iter().copied()))?;
        Ok(used)
    }
}
