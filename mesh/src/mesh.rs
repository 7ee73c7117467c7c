//! One frame: positions, triangles and any colours, checked once so that no later code has to.

use std::sync::Arc;

use crate::{Atlas, Bounds, FrameError, Point, Rgb, Triangle, Vec3, widen};

/// The most vertices a frame may have.
pub const MAX_VERTICES: usize = 1 << 27;

/// The most triangles a frame may have.
pub const MAX_TRIANGLES: usize = 1 << 28;

/// Why positions and triangles do not make a [`Mesh`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MeshError {
    /// The vertex with this zero-based index has a NaN or infinite coordinate.
    #[error("vertex {0} has a coordinate that is NaN or infinite")]
    NotFinite(usize),
    /// A triangle names a vertex that does not exist.
    #[error("triangle {triangle} uses vertex {index}, but there are only {vertices} vertices")]
    IndexOutOfRange {
        /// The zero-based triangle.
        triangle: usize,
        /// The index it holds.
        index: u32,
        /// The vertex count.
        vertices: usize,
    },
    /// New positions do not fit the existing triangles.
    #[error("{found} positions were given for a mesh of {expected} vertices")]
    VertexCount {
        /// The mesh's vertex count.
        expected: usize,
        /// The number of new positions.
        found: usize,
    },
    /// Beyond [`MAX_VERTICES`] or [`MAX_TRIANGLES`].
    #[error("a frame may have at most {MAX_VERTICES} vertices and {MAX_TRIANGLES} triangles")]
    TooLarge,
}

/// A triangle mesh with finite positions and indices in range. Cloning shares the data.
///
/// It may have an *appearance*, which is either an [`Atlas`] or a colour for each vertex.
#[derive(Debug, Clone, PartialEq)]
pub struct Mesh {
    positions: Arc<Vec<Point>>,
    triangles: Arc<Vec<Triangle>>,
    appearance: Option<Appearance>,
}

#[derive(Debug, Clone, PartialEq)]
enum Appearance {
    Atlas(Atlas),
    Colours(Arc<Vec<Rgb>>),
}

impl Mesh {
    /// Checks and wraps the data. Nothing is merged, dropped or reordered.
    pub fn new(positions: Vec<Point>, triangles: Vec<Triangle>) -> Result<Self, MeshError> {
        let vertices = positions.len();
        if vertices > MAX_VERTICES || triangles.len() > MAX_TRIANGLES {
            return Err(MeshError::TooLarge);
        }
        check_finite(&positions)?;
        let corners = triangles.as_flattened();
        if let Some(corner) = corners.iter().position(|&index| index as usize >= vertices) {
            let (triangle, index) = (corner / 3, corners[corner]);
            return Err(MeshError::IndexOutOfRange { triangle, index, vertices });
        }
        Ok(Self {
            positions: Arc::new(positions),
            triangles: Arc::new(triangles),
            appearance: None,
        })
    }

    /// A frame with nothing in it, such as that of a simulation before its fluid arrives.
    pub fn empty() -> Self {
        Self { positions: Arc::default(), triangles: Arc::default(), appearance: None }
    }

    /// Whether it has no vertices.
    pub fn is_empty(&self) -> bool {
        self.positions.is_empty()
    }

    /// Another pose of this mesh, sharing its triangles and its appearance.
    pub fn with_positions(&self, positions: Vec<Point>) -> Result<Self, MeshError> {
        let (expected, found) = (self.positions.len(), positions.len());
        if expected != found {
            return Err(MeshError::VertexCount { expected, found });
        }
        check_finite(&positions)?;
        Ok(Self { positions: Arc::new(positions), ..self.clone() })
    }

    /// With this atlas in place of any other appearance. Fails unless it has corners for each triangle.
    pub fn with_atlas(&self, atlas: Atlas) -> Result<Self, FrameError> {
        let (expected, found) = (self.triangles.len(), atlas.corners().len());
        if expected != found {
            return Err(FrameError::new(format!(
                "texture coordinates were given for {found} triangles, but the mesh has {expected}"
            )));
        }
        Ok(Self { appearance: Some(Appearance::Atlas(atlas)), ..self.clone() })
    }

    /// With these colours in place of any other appearance. Fails unless there is one for each vertex.
    pub fn with_colours(&self, colours: Vec<Rgb>) -> Result<Self, FrameError> {
        let (expected, found) = (self.positions.len(), colours.len());
        if expected != found {
            let cause = format!("{found} colours were given for a mesh of {expected} vertices");
            return Err(FrameError::new(cause));
        }
        Ok(Self { appearance: Some(Appearance::Colours(Arc::new(colours))), ..self.clone() })
    }

    /// The positions and triangles alone.
    pub fn bare(&self) -> Self {
        let (positions, triangles) = (Arc::clone(&self.positions), Arc::clone(&self.triangles));
        Self { positions, triangles, appearance: None }
    }

    /// With the appearance of a mesh that has the same vertices and triangles, up to each triangle's rotation and
    /// their order. `None` if it has others.
    pub fn dressed_as(&self, other: &Mesh) -> Option<Self> {
        if self.has_connectivity_of(other) {
            return Some(Self { appearance: other.appearance.clone(), ..self.clone() });
        }
        if self.positions.len() != other.positions.len() {
            return None;
        }
        let picks = matching_corners(&self.triangles, &other.triangles)?;
        let appearance = match other.atlas() {
            Some(atlas) => Some(Appearance::Atlas(atlas.picked(picks.into_iter()))),
            None => other.appearance.clone(),
        };
        Some(Self { appearance, ..self.clone() })
    }

    /// With the appearance of a mesh whose triangles correspond to these one by one. Its vertex
    /// `origins[i]` became vertex `i` here.
    #[doc(hidden)]
    pub fn carrying(&self, other: &Mesh, origins: &[usize]) -> Result<Self, FrameError> {
        match &other.appearance {
            None => Ok(self.bare()),
            Some(Appearance::Atlas(atlas)) => self.with_atlas(atlas.clone()),
            Some(Appearance::Colours(colours)) => {
                let colour = |&vertex: &usize| colours.get(vertex).copied().unwrap_or_default();
                self.with_colours(origins.iter().map(colour).collect())
            }
        }
    }

    /// Whether it has an atlas or colours.
    pub fn has_appearance(&self) -> bool {
        self.appearance.is_some()
    }

    /// Its texture coordinates and images, if it has them.
    pub fn atlas(&self) -> Option<&Atlas> {
        match &self.appearance {
            Some(Appearance::Atlas(atlas)) => Some(atlas),
            _ => None,
        }
    }

    /// Each vertex's colour, if it has them.
    pub fn colours(&self) -> Option<&[Rgb]> {
        match &self.appearance {
            Some(Appearance::Colours(colours)) => Some(colours),
            _ => None,
        }
    }

    /// What its appearance takes in memory, if it shares what it can with the frame before.
    #[doc(hidden)]
    pub fn appearance_bytes(&self, before: Option<&Mesh>) -> u64 {
        match &self.appearance {
            None => 0,
            Some(Appearance::Atlas(atlas)) => atlas.bytes_beside(before.and_then(Mesh::atlas)),
            Some(Appearance::Colours(colours)) => size_of_val(&colours[..]) as u64,
        }
    }

    /// The vertices, in their stored order.
    #[inline]
    pub fn positions(&self) -> &[Point] {
        &self.positions
    }

    /// The triangles, in their stored order.
    #[inline]
    pub fn triangles(&self) -> &[Triangle] {
        &self.triangles
    }

    /// One vertex, widened.
    #[inline]
    pub fn vertex(&self, index: u32) -> Vec3 {
        widen(self.positions[index as usize])
    }

    /// The corners of a triangle, widened.
    #[inline]
    pub fn corners(&self, triangle: usize) -> [Vec3; 3] {
        let [a, b, c] = self.triangles[triangle];
        [self.vertex(a), self.vertex(b), self.vertex(c)]
    }

    /// A triangle's normal, as long as twice its area.
    #[inline]
    pub fn scaled_normal(&self, triangle: usize) -> Vec3 {
        let [a, b, c] = self.corners(triangle);
        (b - a).cross(&(c - a))
    }

    /// The box around all vertices.
    pub fn bounds(&self) -> Bounds {
        Bounds::of(&self.positions)
    }

    /// The mean of all vertices, or the origin if there are none.
    pub fn centroid(&self) -> Vec3 {
        let sum: Vec3 = self.positions.iter().map(|&point| widen(point)).sum();
        sum / self.positions.len().max(1) as f64
    }

    /// Whether both have the same vertex count and the very same triangle list.
    pub fn has_connectivity_of(&self, other: &Mesh) -> bool {
        self.positions.len() == other.positions.len()
            && (Arc::ptr_eq(&self.triangles, &other.triangles) || self.triangles == other.triangles)
    }

    /// The same surface with vertex `i` moved to index `new_index[i]`, or `None` if that is not a
    /// permutation of the vertices.
    pub fn renumbered(&self, new_index: &[u32]) -> Option<Mesh> {
        if new_index.len() != self.positions.len() {
            return None;
        }
        // A slot that no vertex lands on keeps its NaN, which `new` then refuses.
        let mut positions = vec![[f32::NAN; 3]; new_index.len()];
        for (&point, &index) in self.positions.iter().zip(new_index) {
            *positions.get_mut(index as usize)? = point;
        }
        let triangles = self.triangles.iter().map(|t| t.map(|v| new_index[v as usize])).collect();
        let moved = Mesh::new(positions, triangles).ok()?;
        let Some(colours) = self.colours() else {
            return Some(Self { appearance: self.appearance.clone(), ..moved });
        };
        let mut moved_colours = colours.to_vec();
        for (&colour, &index) in colours.iter().zip(new_index) {
            moved_colours[index as usize] = colour;
        }
        moved.with_colours(moved_colours).ok()
    }

    /// How its connectivity differs from another's, as the end of a sentence about it.
    pub fn difference_from(&self, other: &Mesh) -> Option<String> {
        let counts = |what: &str, own: usize, others: usize| {
            (own != others).then(|| format!("has {own} {what} in place of {others}"))
        };
        let triangle = || {
            let mut pairs = self.triangles.iter().zip(other.triangles.iter()).enumerate();
            let (index, (own, others)) = pairs.find(|(_, (own, others))| own != others)?;
            Some(format!("has {own:?} in place of {others:?} as its triangle {index}"))
        };
        counts("vertices", self.positions.len(), other.positions.len())
            .or_else(|| counts("triangles", self.triangles.len(), other.triangles.len()))
            .or_else(triangle)
    }

    pub(crate) fn share_with(&mut self, other: &Mesh) {
        if self.has_connectivity_of(other) {
            self.triangles = Arc::clone(&other.triangles);
        }
        if let (Some(Appearance::Atlas(own)), Some(other)) = (&mut self.appearance, other.atlas()) {
            own.share_layout_with(other);
        }
    }
}

/// For each triangle: its twin among the others, and the twin's corner that is its own first.
fn matching_corners(own: &[Triangle], others: &[Triangle]) -> Option<Vec<(usize, usize)>> {
    // Each triangle is turned to start at its least index, and keeps its place and that turn.
    let sorted = |triangles: &[Triangle]| {
        let turned = |(place, &[a, b, c]): (usize, &Triangle)| {
            ([a, b, c], place, 0).min(([b, c, a], place, 1)).min(([c, a, b], place, 2))
        };
        let mut all: Vec<(Triangle, usize, usize)> =
            triangles.iter().enumerate().map(turned).collect();
        all.sort_unstable();
        all
    };
    if own.len() != others.len() {
        return None;
    }
    let mut picks = vec![(0, 0); own.len()];
    for ((key, place, turn), (twin_key, twin, twin_turn)) in
        sorted(own).into_iter().zip(sorted(others))
    {
        if key != twin_key {
            return None;
        }
        picks[place] = (twin, (twin_turn + 3 - turn) % 3);
    }
    Some(picks)
}

fn check_finite(positions: &[Point]) -> Result<(), MeshError> {
    let coordinates = positions.as_flattened();
    // The fold has no early exit, so it vectorises.
    if coordinates.iter().fold(true, |all, value| all & value.is_finite()) {
        return Ok(());
    }
    let finite = coordinates.iter().take_while(|value| value.is_finite()).count();
    Err(MeshError::NotFinite(finite / 3))
}
