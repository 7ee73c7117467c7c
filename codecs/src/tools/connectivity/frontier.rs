//! The loops of edges between the coded region and the rest.

use std::collections::VecDeque;

use crate::error::{Result, ensure};

/// One passage of a loop through a vertex. The uncoded side is on the left of `next`.
#[derive(Clone, Copy)]
pub(super) struct Node {
    /// The decoded index, or `NONE` for a dummy.
    pub vertex: u32,
    pub valence: u32,
    /// Uncoded edges between the incoming and the outgoing edge.
    pub free_edges: u32,
    pub previous: usize,
    pub next: usize,
    pub is_live: bool,
}

const URGENCIES: usize = 8;

#[derive(Default)]
pub(super) struct Frontier {
    pub nodes: Vec<Node>,
    /// Nodes by their free edges. Stale entries are dropped when they come up.
    waiting: [VecDeque<usize>; URGENCIES],
}

fn urgency(node: &Node) -> usize {
    (node.free_edges as usize).min(URGENCIES - 1)
}

impl Frontier {
    /// Adds a node that is not linked yet.
    pub fn add(&mut self, vertex: u32, valence: u32, free_edges: u32) -> usize {
        let index = self.nodes.len();
        self.nodes.push(Node {
            vertex,
            valence,
            free_edges,
            previous: index,
            next: index,
            is_live: true,
        });
        self.waiting[urgency(&self.nodes[index])].push_back(index);
        index
    }

    pub fn link(&mut self, from: usize, to: usize) {
        self.nodes[from].next = to;
        self.nodes[to].previous = from;
    }

    pub fn use_edges(&mut self, node: usize, count: u32) -> Result<()> {
        ensure(self.nodes[node].free_edges >= count, "a vertex has more edges than its valence")?;
        self.nodes[node].free_edges -= count;
        self.waiting[urgency(&self.nodes[node])].push_back(node);
        Ok(())
    }

    /// The node with the fewest free edges. Filling hollows first keeps the loops from touching.
    pub fn next_focus(&mut self) -> Option<usize> {
        self.waiting.iter_mut().enumerate().find_map(|(level, queue)| {
            std::iter::from_fn(|| queue.pop_front())
                .find(|&node| self.nodes[node].is_live && urgency(&self.nodes[node]) == level)
        })
    }

    /// The nodes on either side of the gate that leaves `focus`, nearest first.
    pub fn around(&self, focus: usize) -> impl Iterator<Item = usize> {
        let outward = |&[behind, ahead]: &[usize; 2]| {
            Some([self.nodes[behind].previous, self.nodes[ahead].next])
        };
        std::iter::successors(Some([focus, self.nodes[focus].next]), outward).skip(1).flatten()
    }
}
