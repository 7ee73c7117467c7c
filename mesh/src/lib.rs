//! Triangle meshes, sequences of them, and the queries that codecs and metrics share.

mod adjacency;
mod appearance;
mod bounds;
mod frame_error;
mod frames;
mod mesh;
#[doc(hidden)]
pub mod painter;
mod playback;
#[doc(hidden)]
pub mod raster;
mod seams;
pub mod search;
mod simd;
mod strays;
mod survey;
mod topology;

pub use adjacency::{Adjacency, edges};
pub use appearance::{Atlas, Image, MAX_IMAGE_SIDE, MAX_IMAGES, Rgb, Texture};
#[doc(hidden)]
pub use appearance::{ImageSource, jpeg, png};
pub use bounds::Bounds;
pub use frame_error::FrameError;
pub use frames::{FrameRange, FrameSink, FrameSource, Sequence};
pub use mesh::{MAX_TRIANGLES, MAX_VERTICES, Mesh, MeshError};
pub use playback::{Playback, UpAxis};
pub use seams::Seams;
pub use simd::with_widest_simd;
pub use strays::Strays;
pub use survey::{AppearanceSurvey, Survey};
pub use topology::{Topology, same_triangles};

/// A stored position.
pub type Point = [f32; 3];

/// Three zero-based vertex indices.
pub type Triangle = [u32; 3];

/// A position or direction in the precision of sums and solves.
pub type Vec3 = nalgebra::Vector3<f64>;

/// Widens a stored position.
#[inline]
pub fn widen(point: Point) -> Vec3 {
    Vec3::new(point[0].into(), point[1].into(), point[2].into())
}

/// Rounds to the nearest stored position.
#[inline]
pub fn narrow(vector: Vec3) -> Point {
    [vector.x as f32, vector.y as f32, vector.z as f32]
}
