//! Fig. 1: an I-frame, its key nodes, then P-frames predicted from what the decoder will have.

mod admm;
mod layouts;
mod normal_equations;
mod solver;

use std::cell::Cell;
use std::sync::Arc;

use meshbench_mesh::{Mesh, Vec3, narrow};

use super::graph::{Graph, Motion};
use super::matching::{Matches, Rules, Surface, points_of};
use super::p_frame::{Group, Models, Numbers, motion_of, numbers_of, unit_normals};
use super::{Header, code_vertices, huffman};
use crate::draco::{frame, simplify};
use crate::error::Result;
use crate::tools::entropy::Encoder as Channel;
use crate::tools::study::statistic;
use crate::{Correspondence, Evidence, Input, Params, Part, Payload};
use admm::{Problem, Round};
use solver::Solver;

/// ADMM starts from this many nodes, or from twice as many as are asked for.
const DENSE_NODES: usize = 400;

const OFFSET_RULES: Rules = Rules { samples: usize::MAX, sliding: 0.05, outlier_factor: 3.0 };

/// Our default count of key nodes at so many bits. Each two bits less halve it.
const USUAL_NODES: f64 = 150.0;
const USUAL_BITS: f64 = 11.0;

/// An offset reaches at most this many times the RMS distance.
const OFFSET_REACH: f64 = 1.2;

/// Each offset is held back by this share of its vertex's stiffness.
const OFFSET_DAMPING: f64 = 0.4;

pub(super) fn encode(input: &Input, params: &Params) -> Result<Payload> {
    let settings =
        frame::Settings { bounds: input.survey.bounds, bits: params.real("bits"), level: 10 };
    let header = Header {
        blended: params.whole("blend"),
        is_quantised: params.word("transforms") == "quantised",
        has_offsets: params.flag("residuals"),
        step: (settings.step() as f32).max(f32::MIN_POSITIVE),
        size: input.survey.size() as f32,
    };
    let mut encoder = Encoder {
        input,
        params,
        header,
        settings,
        models: Models::default(),
        floats: Vec::new(),
        nodes: Vec::new(),
        groups: Payload::default(),
        frames_read: Cell::new(0),
        look_ahead: 0,
    };
    let mut start = 0;
    let mut number = 0;
    // The first frame that has not been sent, and the most frames that were read from such a one on.
    let mut unsent = 0;
    let mut delay = 0;
    while start < input.survey.frames {
        start = encoder.encode_group(start, number)?;
        number += 1;
        delay = delay.max(encoder.frames_read.get() - unsent);
        if encoder.floats.is_empty() {
            unsent = start;
        }
    }

    let mut payload = Payload {
        correspondence: Correspondence::Lost(
            "P-frames keep their I-frame's vertices, not their own".into(),
        ),
        ..Payload::for_frames_of(&input.survey)
    };
    header.write(&mut payload);
    for kind in 0..2 {
        let bytes: Vec<u8> = encoder
            .floats
            .iter()
            .flat_map(|numbers| numbers[kind])
            .flat_map(f32::to_le_bytes)
            .collect();
        payload.put_section(Part::Side, &huffman::encode(&bytes));
    }
    payload.append(&encoder.groups);
    payload.evidence = encoder.groups.evidence;
    if params.flag("study") {
        payload.evidence.push(statistic("delay in frames", delay as f64));
        payload.evidence.push(statistic("later frames read", encoder.look_ahead as f64));
    }
    Ok(payload)
}

struct Encoder<'a> {
    input: &'a Input<'a>,
    params: &'a Params,
    header: Header,
    settings: frame::Settings,
    models: Models,
    /// Held back for the second pass of the Huffman coder.
    floats: Vec<Numbers>,
    /// Where the key nodes were last seen, in the solver's units.
    nodes: Vec<Vec3>,
    groups: Payload,
    /// One more than the latest frame that has been read.
    frames_read: Cell<usize>,
    /// The most frames beyond a P-frame that had been read when it was predicted.
    look_ahead: usize,
}

impl Encoder<'_> {
    fn frame(&self, index: usize) -> Result<Mesh> {
        self.frames_read.set(self.frames_read.get().max(index + 1));
        Ok(self.input.frames.frame(index)?)
    }

    /// The solver's units: about the sequence's centre, in its size.
    fn normalised(&self, points: &[Vec3]) -> Vec<Vec3> {
        let centre = self.input.survey.bounds.centre();
        points.iter().map(|point| (point - centre) / f64::from(self.header.size)).collect()
    }

    fn surface(&self, index: usize) -> Result<Surface> {
        let frame = self.frame(index)?;
        Surface::new(&frame, &self.normalised(&points_of(&frame)))
    }

    /// Gives the first frame that is not in the group.
    fn encode_group(&mut self, start: usize, number: usize) -> Result<usize> {
        let draco = frame::encode(
            &simplify::to_share(&self.frame(start)?, self.params.real("simplify"))?,
            &self.settings,
        )?;
        self.groups.put_section(Part::Geometry, &draco);
        let mut decoded = frame::decode(&draco)?;
        let limit = self.end_of_group(start)?;
        let mut end = start + 1;
        let mut coded = Payload::default();
        if end < limit {
            let every = self.params.whole("regenerate");
            if self.nodes.is_empty() || every > 0 && number.is_multiple_of(every) {
                self.nodes = self.generate_nodes(start)?;
            }
            let mut vertices =
                layouts::onto_vertices(&self.nodes, &self.normalised(&points_of(&decoded)));
            coded.put_coded(Part::Side, |channel| {
                code_vertices(channel, &mut vertices, decoded.positions().len())
            })?;
            let group = Group::new(&decoded, vertices, self.header.has_offsets, &mut self.models);
            while let Some(next) = (end < limit)
                .then(|| self.predict(&mut coded, &group, &decoded, end))
                .transpose()?
                .flatten()
            {
                (decoded, end) = (next, end + 1);
            }
            self.nodes = self.normalised(
                &group
                    .vertices
                    .iter()
                    .map(|&vertex| decoded.vertex(vertex as u32))
                    .collect::<Vec<_>>(),
            );
        }
        self.groups.put_count(end - start - 1);
        if end > start + 1 {
            self.groups.append(&coded);
        }
        Ok(end)
    }

    /// An empty frame can be neither deformed nor reached by deforming, so it is a group of its own.
    fn end_of_group(&self, start: usize) -> Result<usize> {
        let limit = self.input.survey.frames.min(start + self.params.whole("group"));
        for index in (start..limit).filter(|_| self.input.survey.empty_frames > 0) {
            if self.frame(index)?.is_empty() {
                return Ok(index.max(start + 1));
            }
        }
        Ok(limit)
    }

    /// From the original I-frame and the frame after it, so that all rates and group sizes share them.
    fn generate_nodes(&self, start: usize) -> Result<Vec<Vec3>> {
        let source = self.frame(start)?;
        let points = self.normalised(&points_of(&source));
        let count = match self.params.whole("nodes") {
            0 => ((USUAL_NODES * libm::exp2((self.params.real("bits") - USUAL_BITS) / 2.0))
                as usize)
                .clamp(1, most_usual_nodes(points.len())),
            asked => asked,
        };
        match self.params.word("layout") {
            "uniform" => Ok(layouts::uniform(&points, count)),
            "simplified" => Ok(self.normalised(&layouts::simplified(&source, count)?)),
            _ => self.optimal_nodes(
                &Problem {
                    source: &source,
                    points: &points,
                    target: &self.surface(start + 1)?,
                    blended: self.header.blended,
                },
                start,
                count,
            ),
        }
    }

    /// Removal stops at the count, or before the error passes `node_error`.
    fn optimal_nodes(&self, problem: &Problem, start: usize, count: usize) -> Result<Vec<Vec3>> {
        let dense = match self.params.whole("start_nodes") {
            0 => DENSE_NODES.min(2 * most_usual_nodes(problem.points.len())).max(2 * count),
            asked => asked.max(count),
        };
        // Requests for other counts pass through the same rounds, and so share them.
        let shared = |number: usize, compute: &dyn Fn() -> Result<Round>| {
            let key = format!("deformation nodes {start} {dense} {} {number}", problem.blended);
            self.input.try_shared(key, || compute().map(Arc::new))
        };
        let limit = Some(self.params.real("node_error")).filter(|&limit| limit > 0.0);
        let mut round = shared(0, &|| problem.first_round(dense))?;
        for number in 1.. {
            let is_enough = round.thinned.nodes.len() >= count;
            if round.set.nodes.len() == 1 || !is_enough && limit.is_none() {
                break;
            }
            let next = shared(number, &|| problem.round_after(&round))?;
            if limit.is_some_and(|limit| next.set.error > limit) {
                return Ok(round.set.nodes.clone());
            }
            if !is_enough {
                break;
            }
            round = next;
        }
        problem.down_to(round.set.clone(), count)
    }

    /// Codes a P-frame and gives it as decoded, or gives `None` if it calls for a fresh I-frame.
    fn predict(
        &mut self,
        coded: &mut Payload,
        group: &Group,
        previous: &Mesh,
        index: usize,
    ) -> Result<Option<Mesh>> {
        let (target, points) = (self.surface(index)?, points_of(previous));
        let size = f64::from(self.header.size);
        let step = f64::from(self.header.step);
        let motions = self.solve(group, previous, &target)?;
        self.look_ahead = self.look_ahead.max(self.frames_read.get() - 1 - index);
        let graph = group.graph(&points, self.header.blended);
        let mut models = self.models.clone();
        let mut channel = Channel::default();
        let numbers: Vec<Numbers> = motions.iter().map(numbers_of).collect();
        let sent = match self.header.is_quantised {
            true => models.code_quantised(&mut channel, &graph.nodes, &motions, step, size),
            false => numbers.iter().copied().map(motion_of).collect(),
        };
        let mut moved = graph.deform(&points, &sent);
        if let Some(stencils) = &group.stencils {
            let offsets: Vec<f64> = self
                .fit_offsets(previous, &moved, &target)?
                .into_iter()
                .map(|offset| offset * size / step)
                .collect();
            models.code_offsets(
                &mut channel,
                stencils,
                &stencils.quantise(&offsets).0,
                previous,
                &mut moved,
                step,
            )?;
        }
        let cut = self.params.real("cut");
        if cut > 0.0
            && Matches::between(
                &Surface::new(previous, &self.normalised(&moved))?,
                &target,
                OFFSET_RULES,
            )
            .rms > cut
        {
            return Ok(None);
        }

        self.models = models;
        self.floats.extend(numbers.into_iter().filter(|_| !self.header.is_quantised));
        if self.header.has_sections() {
            coded.put_section(
                if self.header.has_offsets { Part::Geometry } else { Part::Side },
                &channel.finish(),
            );
        }
        Ok(Some(previous.with_positions(moved.into_iter().map(narrow).collect())?))
    }

    /// The nodes' motions in model units.
    fn solve(&mut self, group: &Group, previous: &Mesh, target: &Surface) -> Result<Vec<Motion>> {
        let points = self.normalised(&points_of(previous));
        let graph: Graph = group.graph(&points, self.header.blended);
        let mut solver =
            Solver::new(previous, &points, graph, vec![Motion::still(); group.vertices.len()]);
        solver.register(target)?;
        if self.groups.evidence.is_empty() {
            let trace = (0u32..)
                .zip(&solver.trace)
                .map(|(step, error)| [step.into(), 100.0 * error])
                .collect();
            self.groups.evidence.push(Evidence::Trace("solver".into(), trace));
        }
        Ok(solver
            .motions
            .iter()
            .map(|motion| Motion {
                translation: motion.translation * f64::from(self.header.size),
                ..*motion
            })
            .collect())
    }

    /// How far along its normal each vertex should move, in the solver's units.
    fn fit_offsets(&self, mesh: &Mesh, moved: &[Vec3], target: &Surface) -> Result<Vec<f64>> {
        let start = self.normalised(moved);
        let normals = unit_normals(mesh, moved);
        let mut offsets = vec![0.0; start.len()];
        let mut reach = None;
        for _ in 0..3 {
            let points: Vec<Vec3> = (0..start.len())
                .map(|vertex| start[vertex] + normals[vertex] * offsets[vertex])
                .collect();
            let Matches { stiffness, pulls, rms } =
                Matches::between(&Surface::new(mesh, &points)?, target, OFFSET_RULES);
            // Reaching for surface that has only just appeared would grow spikes, which later frames inherit.
            let reach = *reach.get_or_insert(OFFSET_REACH * rms);
            for (vertex, normal) in normals.iter().enumerate() {
                let resistance = normal.dot(&(stiffness[vertex] * normal))
                    + OFFSET_DAMPING * stiffness[vertex].trace();
                offsets[vertex] = (offsets[vertex]
                    + normal.dot(&pulls[vertex]) / resistance.max(f64::MIN_POSITIVE))
                .clamp(-reach, reach);
            }
        }
        Ok(offsets)
    }
}

/// On a coarse mesh, more nodes would cost more than its vertices do.
fn most_usual_nodes(vertices: usize) -> usize {
    vertices.div_ceil(8).min(DENSE_NODES / 2)
}
