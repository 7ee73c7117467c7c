//! glTF and Alembic have Y up, and no frame rate or unit to set. So our writers put a mesh with Z up under a
//! node that turns it, and in glTF scales it to metres. They leave notes by which our readers give back the sequence as it was.

use nalgebra::Matrix4;

pub(crate) const UP_KEY: &str = "meshbench_up";
pub(crate) const UNIT_KEY: &str = "meshbench_metres_per_unit";
/// The scale of that node. A file without this note has none, whatever its unit.
pub(crate) const SCALE_KEY: &str = "meshbench_scale";
pub(crate) const RATE_KEY: &str = "meshbench_frame_rate";

pub(crate) fn z_up_to_y_up() -> Matrix4<f64> {
    Matrix4::new(1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, -1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
}
