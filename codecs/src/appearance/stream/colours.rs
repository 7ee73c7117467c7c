//! Vertex colours, each predicted from its neighbours.

use meshbench_mesh::{Adjacency, Mesh};

use crate::error::{Result, ensure};
use crate::tools::entropy::{Channel, EXPECTED_ONE, MagnitudeModel};
use crate::tools::traversal::breadth_first;

/// Red, green and blue in steps.
pub(crate) type Levels = [i64; 3];

/// Green goes first, and its residual predicts those of the others.
const CHANNELS: [usize; 3] = [1, 0, 2];

/// With `before`, it is each vertex's change from those colours that is predicted. A decoder passes zeros.
pub(crate) fn code(
    channel: &mut impl Channel,
    mesh: &Mesh,
    before: Option<&[Levels]>,
    colours: &mut [Levels],
) -> Result<()> {
    let neighbours = Adjacency::of_vertices(colours.len(), mesh.triangles());
    let base = |vertex: usize, at: usize| before.map_or(0, |colours| colours[vertex][at]);
    let mut models: [MagnitudeModel; 3] = Default::default();
    // The sizes of a vertex's residuals, once it is coded.
    let mut sizes: Vec<Option<[u64; 3]>> = vec![None; colours.len()];
    let mut known = Vec::new();
    let mut last = None;
    for vertex in breadth_first(mesh).into_iter().map(|vertex| vertex as usize) {
        known.clear();
        let around = neighbours.of(vertex).iter().map(|&other| other as usize);
        known.extend(around.filter_map(|other| Some((other, sizes[other]?))));
        if known.is_empty() {
            known.extend(last);
        }
        let count = known.len().max(1) as i64;
        let mut own_sizes = [0; 3];
        let mut green_residual = 0;
        for at in CHANNELS {
            let change: i64 =
                known.iter().map(|&(other, _)| colours[other][at] - base(other, at)).sum();
            let predicted =
                base(vertex, at) + (2 * change + count).div_euclid(2 * count) + green_residual;
            let expected =
                EXPECTED_ONE * known.iter().map(|(_, sizes)| sizes[at]).sum::<u64>() / count as u64;
            let residual = models[at].signed(
                channel,
                expected,
                green_residual,
                colours[vertex][at] - predicted,
            );
            colours[vertex][at] = predicted + residual;
            ensure(
                (0..=u8::MAX.into()).contains(&colours[vertex][at]),
                "a colour is out of range",
            )?;
            own_sizes[at] = residual.unsigned_abs();
            if at == CHANNELS[0] {
                green_residual = residual;
            }
        }
        channel.check()?;
        sizes[vertex] = Some(own_sizes);
        last = Some((vertex, own_sizes));
    }
    Ok(())
}
