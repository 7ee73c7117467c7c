//! Frames to and from NumPy arrays. Python has brought those to one type and layout.

use std::ffi::CString;

use meshbench::for_python;
use meshbench::mesh::{FrameSink, FrameSource, Mesh, Sequence};
use numpy::{
    Element, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray2, PyReadonlyArray3,
    PyUntypedArrayMethods,
};
use pyo3::exceptions::{PyUserWarning, PyValueError};
use pyo3::prelude::*;

use crate::caller::raised;

type Array<'py, T> = Bound<'py, PyArray2<T>>;

#[pyclass(frozen, module = "meshbench._native")]
pub struct Frames(pub for_python::Frames);

fn to_array<T: Element>(py: Python<'_>, triples: Vec<T>) -> PyResult<Array<'_, T>> {
    let rows = triples.len() / 3;
    PyArray1::from_vec(py, triples).reshape([rows, 3])
}

#[pymethods]
impl Frames {
    /// Each part is some frames' positions with the triangles that they share.
    #[new]
    fn new(parts: Vec<(PyReadonlyArray3<f32>, PyReadonlyArray2<u32>)>) -> PyResult<Self> {
        let mut sequence = Sequence::default();
        for (positions, triangles) in &parts {
            let count = positions.shape()[0];
            let points = positions.as_slice()?.as_chunks().0;
            let mut last: Option<Mesh> = None;
            for frame in 0..count {
                let own = points[frame * points.len() / count..][..points.len() / count].to_vec();
                let mesh = match &last {
                    Some(last) => last.with_positions(own),
                    None => Mesh::new(own, triangles.as_slice()?.as_chunks().0.to_vec()),
                };
                let number = sequence.frame_count();
                let mesh = mesh
                    .map_err(|cause| PyValueError::new_err(format!("frame {number}: {cause}")))?;
                sequence.push(mesh.clone()).map_err(raised)?;
                last = Some(mesh);
            }
        }
        Ok(Self(for_python::Frames::of(sequence)))
    }

    fn __len__(&self) -> usize {
        self.0.frame_count()
    }

    fn played(&self, entry: &str) -> PyResult<Self> {
        self.0.clone().played(entry).map(Self).map_err(raised)
    }

    fn playback(&self) -> (Option<f64>, Option<&'static str>) {
        self.0.playback()
    }

    fn frame<'py>(
        &self,
        py: Python<'py>,
        index: usize,
    ) -> PyResult<(Array<'py, f32>, Array<'py, i64>)> {
        let mesh = py.detach(|| self.0.frame(index)).map_err(raised)?;
        self.warn(py)?;
        let corners = mesh.triangles().as_flattened().iter().map(|&vertex| vertex.into()).collect();
        Ok((to_array(py, mesh.positions().as_flattened().to_vec())?, to_array(py, corners)?))
    }
}

impl Frames {
    /// Of what reading has brought up.
    pub fn warn(&self, py: Python) -> PyResult<()> {
        for text in self.0.take_warnings() {
            PyErr::warn(py, &py.get_type::<PyUserWarning>(), &CString::new(text)?, 2)?;
        }
        Ok(())
    }
}
