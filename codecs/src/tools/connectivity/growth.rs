//! Growing the region, the same way in the encoder and the decoder. Only the encoder has a guide.

use meshbench_mesh::{MAX_TRIANGLES, MAX_VERTICES, Triangle};

use super::closed::{ClosedMesh, NONE, next};
use super::frontier::Frontier;
use crate::error::{Result, ensure};
use crate::tools::entropy::{BitModel, Channel, IntegerModel, SymbolTable};

/// Symbols 3 to 14 are a new vertex of that valence. The others are:
const MET_BEFORE: usize = 0;
const DUMMY: usize = 1;
const COPY: usize = 2;
const RARE_VALENCE: usize = 15;

/// A node this close to the gate along its loop is named by that distance.
const NEARBY: usize = 256;

const CONTEXTS: usize = 7;

/// The sum of an edge's two valences is its context, from this sum on. Context 0 is for a component's first vertices.
const LEAST_VALENCE_SUM: u32 = 10;

/// The encoder's knowledge of the mesh, and of where the frontier runs in it.
pub(super) struct Guide {
    mesh: ClosedMesh,
    is_met: Vec<bool>,
    new_indices: Vec<u32>,
    /// The half-edge that leaves each node, on the uncoded side.
    half_edges: Vec<u32>,
    /// The reverse: the node that a frontier half-edge leaves.
    nodes: Vec<u32>,
    next_seed: usize,
}

impl Guide {
    pub fn new(mesh: ClosedMesh, vertex_count: usize) -> Self {
        Self {
            is_met: vec![false; mesh.valences.len()],
            new_indices: vec![NONE; vertex_count],
            half_edges: Vec::new(),
            nodes: vec![NONE; mesh.twins.len()],
            next_seed: 0,
            mesh,
        }
    }

    /// Each original vertex's new index, with those that the region never met at the end.
    pub fn number_the_rest(mut self) -> Vec<u32> {
        let met = self.new_indices.iter().filter(|&&index| index != NONE).count() as u32;
        self.new_indices
            .iter_mut()
            .filter(|index| **index == NONE)
            .zip(met..)
            .for_each(|(index, new)| *index = new);
        self.new_indices
    }

    /// A half-edge of a component that has not been met.
    fn seed(&mut self) -> Option<u32> {
        let is_new = |triangle: &usize| !self.is_met[self.mesh.fans[3 * triangle] as usize];
        self.next_seed = (self.next_seed..self.mesh.real_triangles).find(is_new)?;
        Some(3 * self.next_seed as u32)
    }

    /// The frontier node at the start of `half_edge`, and its free edges after that one.
    fn locate(&self, mut half_edge: u32) -> (usize, u64) {
        let mut free_edges = 0;
        loop {
            half_edge = next(self.mesh.twins[half_edge as usize]);
            match self.nodes[half_edge as usize] {
                NONE => free_edges += 1,
                node => return (node as usize, free_edges),
            }
        }
    }
}

/// Gives the vertex count and the triangles.
pub(super) fn grow(
    channel: &mut impl Channel,
    guide: Option<&mut Guide>,
) -> Result<(usize, Vec<Triangle>)> {
    let mut growth = Growth {
        channel,
        guide,
        frontier: Frontier::default(),
        models: Models::default(),
        vertices: 0,
        triangles: Vec::new(),
    };
    while growth.start_component()? {
        while let Some(focus) = growth.frontier.next_focus() {
            while growth.frontier.nodes[focus].is_live {
                growth.add_triangle(focus)?;
            }
        }
    }
    Ok((growth.vertices, growth.triangles))
}

#[derive(Default)]
struct Models {
    has_component: BitModel,
    symbols: [Option<SymbolTable>; CONTEXTS],
    /// What a context starts from when it is first used.
    all_symbols: SymbolTable,
    rare_valences: IntegerModel,
    copy_distances: IntegerModel,
    is_nearby: BitModel,
    loop_distances: IntegerModel,
    free_edges: IntegerModel,
}

struct Growth<'a, C> {
    channel: &'a mut C,
    guide: Option<&'a mut Guide>,
    frontier: Frontier,
    models: Models,
    vertices: usize,
    triangles: Vec<Triangle>,
}

impl<C: Channel> Growth<'_, C> {
    /// Asks the guide. The decoder has none, and gets a placeholder that the channel ignores.
    fn ask<T: Default>(&self, question: impl FnOnce(&Guide) -> T) -> T {
        self.guide.as_deref().map(question).unwrap_or_default()
    }

    /// Joins two nodes, with the half-edge that runs between them on the uncoded side.
    fn link(&mut self, from: usize, to: usize, half_edge: u32) {
        self.frontier.link(from, to);
        if let Some(guide) = &mut self.guide {
            guide.half_edges.resize(self.frontier.nodes.len(), NONE);
            guide.half_edges[from] = half_edge;
            guide.nodes[half_edge as usize] = from as u32;
        }
    }

    /// A component starts as one edge, seen from both sides.
    fn start_component(&mut self) -> Result<bool> {
        let seed = self.guide.as_mut().and_then(|guide| guide.seed());
        if !self.channel.bit(&mut self.models.has_component, seed.is_some()) {
            return Ok(false);
        }
        let forward = seed.unwrap_or(0);
        let backward = self.ask(|guide| guide.mesh.twins[seed.unwrap_or(0) as usize]);
        let ends = self.meet(forward, 0, 1)?.zip(self.meet(backward, 0, 1)?);
        let (from, to) =
            ends.ok_or_else(|| crate::CodecError::corrupt("a component starts at an old vertex"))?;
        self.link(from, to, forward);
        self.link(to, from, backward);
        Ok(true)
    }

    /// Adds the triangle on the edge that leaves `focus`.
    fn add_triangle(&mut self, focus: usize) -> Result<()> {
        self.channel.check()?;
        let ahead = self.frontier.nodes[focus].next;
        let [from, to] = [focus, ahead].map(|node| self.frontier.nodes[node]);
        if from.free_edges == 0 || to.free_edges == 0 {
            return self.close(if from.free_edges == 0 { focus } else { ahead });
        }
        let gate = self.ask(|guide| guide.half_edges[focus]);
        let (to_apex, from_apex) = (next(gate), next(next(gate)));
        let [inward, outward] = [from_apex, to_apex]
            .map(|half_edge| self.ask(|guide| guide.mesh.twins[half_edge as usize]));
        let excess = (from.valence + to.valence).saturating_sub(LEAST_VALENCE_SUM) as usize;
        let context = (1 + excess).min(CONTEXTS - 1);
        let [first, second] = match self.meet(from_apex, context, 2)? {
            Some(apex) => [apex; 2],
            None => self.split(focus, from_apex)?,
        };
        self.link(focus, first, inward);
        self.link(second, ahead, outward);
        self.frontier.use_edges(focus, 1)?;
        self.frontier.use_edges(ahead, 1)?;
        self.emit([focus, ahead, first])
    }

    /// A node without free edges has one triangle left, between its two neighbours.
    fn close(&mut self, node: usize) -> Result<()> {
        let behind = self.frontier.nodes[node].previous;
        let ahead = self.frontier.nodes[node].next;
        ensure(behind != ahead, "a loop of two edges closes")?;
        self.frontier.nodes[node].is_live = false;
        if self.frontier.nodes[ahead].free_edges == 0 && self.frontier.nodes[ahead].next == behind {
            self.frontier.nodes[ahead].is_live = false;
            self.frontier.nodes[behind].is_live = false;
        } else {
            let across = self.ask(|guide| guide.mesh.twins[next(guide.half_edges[node]) as usize]);
            self.link(behind, ahead, across);
            self.frontier.use_edges(behind, 1)?;
            self.frontier.use_edges(ahead, 1)?;
        }
        self.emit([behind, node, ahead])
    }

    /// Codes the vertex that `half_edge` leaves. Gives its new node, or `None` if it was met before.
    fn meet(&mut self, half_edge: u32, context: usize, used_edges: u32) -> Result<Option<usize>> {
        let (was_met, original, valence) = self.ask(|guide| {
            let fan = guide.mesh.fans[half_edge as usize] as usize;
            (guide.is_met[fan], guide.mesh.originals[fan], guide.mesh.valences[fan])
        });
        let earlier = self.ask(|guide| {
            guide.new_indices.get(original as usize).copied().filter(|&index| index != NONE)
        });
        let symbol = match (was_met, original, earlier, valence) {
            (true, ..) => MET_BEFORE,
            (_, NONE, ..) => DUMMY,
            (_, _, Some(_), _) => COPY,
            (.., 3..15) => valence as usize,
            _ => RARE_VALENCE,
        };
        let table =
            self.models.symbols[context].get_or_insert_with(|| self.models.all_symbols.clone());
        let symbol = self.channel.symbol(table, symbol);
        self.models.all_symbols.learn(symbol);
        let vertex = match symbol {
            MET_BEFORE => return Ok(None),
            DUMMY => NONE,
            COPY => {
                let back = self.models.copy_distances.unsigned(
                    self.channel,
                    (self.vertices as u64) - u64::from(earlier.unwrap_or(0)),
                );
                ensure(
                    (1..=self.vertices as u64).contains(&back),
                    "a copy names no earlier vertex",
                )?;
                (self.vertices as u64 - back) as u32
            }
            _ => {
                self.vertices += 1;
                self.vertices as u32 - 1
            }
        };
        let valence = match symbol {
            DUMMY | COPY | RARE_VALENCE => {
                self.models.rare_valences.unsigned(self.channel, valence.into())
            }
            _ => symbol as u64,
        };
        ensure(
            (2..=3 * MAX_TRIANGLES as u64).contains(&valence) && self.vertices <= MAX_VERTICES,
            "a valence is out of range",
        )?;
        if let Some(guide) = &mut self.guide {
            guide.is_met[guide.mesh.fans[half_edge as usize] as usize] = true;
            guide
                .new_indices
                .get_mut(original as usize)
                .into_iter()
                .for_each(|index| *index = vertex);
        }
        Ok(Some(self.frontier.add(vertex, valence as u32, valence as u32 - used_edges)))
    }

    /// The apex is already on the frontier, whose node there becomes two. On the gate's own loop that
    /// is Touma and Gotsman's split, and on another loop their merge.
    fn split(&mut self, focus: usize, from_apex: u32) -> Result<[usize; 2]> {
        let (node, free_edges) = self.ask(|guide| guide.locate(from_apex));
        let distance =
            self.ask(|_| self.frontier.around(focus).take(NEARBY).position(|near| near == node));
        let node = if self.channel.bit(&mut self.models.is_nearby, distance.is_some()) {
            let distance =
                self.models.loop_distances.unsigned(self.channel, distance.unwrap_or(0) as u64);
            self.frontier.around(focus).take(NEARBY).nth(distance as usize).unwrap_or(usize::MAX)
        } else {
            self.channel.index(self.frontier.nodes.len(), node)
        };
        let is_apart = node != focus && node != self.frontier.nodes[focus].next;
        ensure(
            is_apart && self.frontier.nodes.get(node).is_some_and(|found| found.is_live),
            "a split names no open vertex",
        )?;
        let old = self.frontier.nodes[node];
        let free_edges =
            self.models.free_edges.unsigned(self.channel, free_edges).min(old.free_edges.into())
                as u32;
        self.frontier.use_edges(node, free_edges + 2)?;
        let copy = self.frontier.add(old.vertex, old.valence, free_edges);
        self.link(copy, old.next, self.ask(|guide| guide.half_edges[node]));
        Ok([copy, node])
    }

    fn emit(&mut self, nodes: [usize; 3]) -> Result<()> {
        let corners = nodes.map(|node| self.frontier.nodes[node].vertex);
        if !corners.contains(&NONE) {
            self.triangles.push(corners);
        }
        ensure(self.triangles.len() <= MAX_TRIANGLES, "it has too many triangles")
    }
}
