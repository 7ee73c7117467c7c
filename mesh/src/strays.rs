//! Vertices in no triangle that enlarge a mesh's box, and with it every relative figure.

use crate::{Bounds, Mesh};

/// A box whose diagonal grows by less than this factor changes no figure visibly.
const HARMLESS_GROWTH: f64 = 1.01;

/// Watches the frames of one sequence.
#[derive(Debug, Clone, Default)]
pub struct Strays {
    /// The last connectivity seen, and its vertices in no triangle.
    unused: Option<(Mesh, Vec<usize>)>,
    warning: Option<String>,
}

impl Strays {
    /// Looks at one more frame. With one connectivity and no such vertex, this costs nothing.
    pub fn watch(&mut self, frame: &Mesh) {
        self.unused.take_if(|(known, _)| !known.has_connectivity_of(frame));
        let (_, unused) =
            self.unused.get_or_insert_with(|| (frame.clone(), unused_vertices(frame)));
        if unused.is_empty() || self.warning.is_some() {
            return;
        }
        let box_of = |vertex: usize| Bounds::of(&frame.positions()[vertex..=vertex]);
        let corners = frame.triangles().as_flattened().iter();
        let surface =
            corners.fold(Bounds::EMPTY, |all, &corner| all.union(box_of(corner as usize)));
        let growth = frame.bounds().diagonal() / surface.diagonal();
        if growth > HARMLESS_GROWTH && growth.is_finite() {
            let reach = |vertex: usize| surface.union(box_of(vertex)).diagonal();
            let farthest = unused.iter().max_by(|&&a, &&b| reach(a).total_cmp(&reach(b)));
            self.warning = farthest.map(|vertex| {
                format!(
                    "vertex {vertex} is in no triangle but sets the scale: the box is {growth:.2} times \
                     the surface's, which flatters KG error, percentages and PSNR"
                )
            });
        }
    }

    /// The vertices in no triangle of the last frame that was looked at.
    #[doc(hidden)]
    pub fn unused(&self) -> &[usize] {
        self.unused.as_ref().map_or(&[], |(_, unused)| unused)
    }

    /// Set once a frame's box has been enlarged.
    pub fn warning(self) -> Option<String> {
        self.warning
    }
}

fn unused_vertices(mesh: &Mesh) -> Vec<usize> {
    let mut is_used = vec![false; mesh.positions().len()];
    for &corner in mesh.triangles().as_flattened() {
        is_used[corner as usize] = true;
    }
    (0..is_used.len()).filter(|&vertex| !is_used[vertex]).collect()
}
