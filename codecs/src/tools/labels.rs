//! Coding each vertex's cluster, which is usually that of a neighbour.

use meshbench_mesh::Adjacency;

use super::entropy::{BitModel, Channel};
use crate::error::{Result, ensure};

/// The neighbours that vote, which bounds the work at a hub.
const MOST_VOTERS: usize = 16;

/// Renumbers clusters in order of first appearance, without gaps.
pub(crate) fn tidy(labels: &mut [u32]) {
    let mut numbers = std::collections::HashMap::new();
    for label in labels {
        let next = numbers.len() as u32;
        *label = *numbers.entry(*label).or_insert(next);
    }
}

/// Each cluster's members, in increasing order.
pub(crate) fn members(labels: &[u32]) -> Vec<Vec<u32>> {
    let mut members = vec![Vec::new(); labels.iter().max().map_or(0, |&last| last as usize + 1)];
    (0..).zip(labels).for_each(|(vertex, &label)| members[label as usize].push(vertex));
    members
}

/// The labels must be [`tidy`]. A decoder passes zeros.
pub(crate) fn code(
    channel: &mut impl Channel,
    neighbours: &Adjacency,
    labels: &mut [u32],
) -> Result<()> {
    if !channel.flag(labels.iter().any(|&label| label > 0)) {
        return Ok(());
    }
    let mut is_candidate = [[BitModel::default(); 4]; 3];
    let mut is_new = BitModel::default();
    let mut clusters = 1;
    let mut candidates = Vec::<(usize, u32)>::new();
    for vertex in 1..labels.len() {
        // Earlier neighbours' labels with their votes, then the previous vertex's with none.
        candidates.clear();
        let earlier = neighbours
            .of(vertex)
            .iter()
            .take_while(|&&other| (other as usize) < vertex)
            .take(MOST_VOTERS);
        for (votes, label) in
            earlier.map(|&other| (1, labels[other as usize])).chain([(0, labels[vertex - 1])])
        {
            match candidates.iter_mut().find(|candidate| candidate.1 == label) {
                Some(candidate) => candidate.0 += votes,
                None => candidates.push((votes, label)),
            }
        }
        candidates.sort_by_key(|&(votes, _)| std::cmp::Reverse(votes));
        let mut offers = candidates.iter().enumerate();
        let taken = offers.find(|&(rank, &(votes, label))| {
            let rivals = if rank > 0 { 2 } else { usize::from(candidates.len() > 1) };
            channel.bit(&mut is_candidate[rivals][votes.min(3)], label == labels[vertex])
        });
        labels[vertex] = match taken {
            Some((_, &(_, label))) => label,
            None if channel.bit(&mut is_new, labels[vertex] == clusters) => clusters,
            None => channel.index(clusters as usize, labels[vertex] as usize) as u32,
        };
        ensure(labels[vertex] <= clusters, "a cluster does not exist")?;
        clusters = clusters.max(labels[vertex] + 1);
    }
    channel.check()
}
