//! Textures and colours to and from NumPy arrays.

use meshbench::mesh::{self, Atlas, Mesh, Texture};
use numpy::{
    Element, PyArray1, PyArray2, PyArray3, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2,
    PyReadonlyArray3, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use crate::caller::raised;

/// A handle, so that frames can share an image.
#[pyclass(frozen, module = "meshbench._native")]
pub struct Image(Texture);

#[pymethods]
impl Image {
    #[new]
    fn new(texels: PyReadonlyArray3<u8>) -> PyResult<Self> {
        let size = [texels.shape()[1], texels.shape()[0]];
        let image = mesh::Image::new(size, texels.as_slice()?.as_chunks().0.to_vec());
        Ok(Self(image.map_err(raised)?.into()))
    }

    fn is_same(&self, other: &Self) -> bool {
        self.0.is_clone_of(&other.0)
    }

    fn texels<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray3<u8>>> {
        let image = py.detach(|| self.0.image()).map_err(raised)?;
        let [width, height] = image.size();
        PyArray1::from_slice(py, image.texels().as_flattened()).reshape([height, width, 3])
    }
}

/// An appearance as Python gives it.
#[derive(FromPyObject)]
pub enum Given<'py> {
    /// Coordinates, corners, each triangle's image, and the images.
    Atlas(
        PyReadonlyArray2<'py, f32>,
        PyReadonlyArray2<'py, u32>,
        PyReadonlyArray1<'py, u16>,
        Vec<Bound<'py, Image>>,
    ),
    Colours(PyReadonlyArray2<'py, u8>),
}

impl Given<'_> {
    pub fn dress(&self, mesh: &Mesh) -> anyhow::Result<Mesh> {
        Ok(match self {
            Self::Colours(colours) => {
                mesh.with_colours(colours.as_slice()?.as_chunks().0.to_vec())?
            }
            Self::Atlas(coordinates, corners, image_indices, images) => {
                mesh.with_atlas(Atlas::new(
                    coordinates.as_slice()?.as_chunks().0.to_vec(),
                    corners.as_slice()?.as_chunks().0.to_vec(),
                    image_indices.as_slice()?.to_vec(),
                    images.iter().map(|image| image.get().0.clone()).collect(),
                )?)?
            }
        })
    }
}

type Rows<'py, T> = Option<Bound<'py, PyArray2<T>>>;

/// An appearance as Python takes it: a dictionary of the fields of `TexturedFrame`.
#[derive(IntoPyObject)]
pub struct Taken<'py> {
    coordinates: Rows<'py, f32>,
    corners: Rows<'py, i64>,
    images: Vec<Image>,
    image_indices: Option<Bound<'py, PyArray1<i64>>>,
    colours: Rows<'py, u8>,
}

fn rows<'py, T: Element, const N: usize>(
    py: Python<'py>,
    all: Option<&[[T; N]]>,
) -> PyResult<Rows<'py, T>> {
    all.map(|all| PyArray1::from_slice(py, all.as_flattened()).reshape([all.len(), N])).transpose()
}

impl<'py> Taken<'py> {
    pub fn of(py: Python<'py>, mesh: &Mesh) -> PyResult<Self> {
        let atlas = mesh.atlas();
        let widened = |atlas: &Atlas| atlas.corners().iter().map(|it| it.map(i64::from)).collect();
        let corners: Option<Vec<[i64; 3]>> = atlas.map(widened);
        let image_indices = |atlas: &Atlas| {
            PyArray1::from_iter(py, (0..atlas.corners().len()).map(|at| atlas.image_of(at) as i64))
        };
        Ok(Self {
            coordinates: rows(py, atlas.map(Atlas::coordinates))?,
            corners: rows(py, corners.as_deref())?,
            images: atlas.iter().flat_map(|atlas| atlas.images()).cloned().map(Image).collect(),
            image_indices: atlas.map(image_indices),
            colours: rows(py, mesh.colours())?,
        })
    }
}
