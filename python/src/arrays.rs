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

use crate::appearance::{Given, Taken};
use crate::caller::raised;

/// Some frames' positions, with the triangles and the appearance that they share.
type Part<'py> = (PyReadonlyArray3<'py, f32>, PyReadonlyArray2<'py, u32>, Option<Given<'py>>);

type Array<'py, T> = Bound<'py, PyArray2<T>>;

#[pyclass(frozen, module = "meshbench._native")]
pub struct Frames(pub for_python::Frames);

fn to_array<T: Element>(py: Python<'_>, triples: Vec<T>) -> PyResult<Array<'_, T>> {
    let rows = triples.len() / 3;
    PyArray1::from_vec(py, triples).reshape([rows, 3])
}

#[pymethods]
impl Frames {
    #[new]
    fn new(parts: Vec<Part>) -> PyResult<Self> {
        let mut sequence = Sequence::default();
        for (positions, triangles, appearance) in &parts {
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
                let wrong =
                    |cause: String| PyValueError::new_err(format!("frame {number}: {cause}"));
                let mut mesh = mesh.map_err(|cause| wrong(cause.to_string()))?;
                if let Some(appearance) = appearance.as_ref().filter(|_| last.is_none()) {
                    mesh = appearance.dress(&mesh).map_err(|cause| wrong(cause.to_string()))?;
                }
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

    /// These frames, in memory. Their images stay where they are.
    fn picked(&self, py: Python, indices: Vec<usize>) -> PyResult<Self> {
        let pick =
            || indices.iter().map(|&index| self.0.frame(index)).collect::<Result<Vec<_>, _>>();
        let mut sequence = Sequence::default();
        for frame in py.detach(pick).map_err(raised)? {
            sequence.push(frame).map_err(raised)?;
        }
        self.warn(py)?;
        Ok(Self(for_python::Frames::of(sequence)))
    }

    fn has_appearance(&self, py: Python) -> PyResult<bool> {
        py.detach(|| self.0.has_appearance()).map_err(raised)
    }

    fn appearance<'py>(&self, py: Python<'py>, index: usize) -> PyResult<Taken<'py>> {
        Taken::of(py, &py.detach(|| self.0.frame(index)).map_err(raised)?)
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
