//! Numbers as a layer stores them. Long arrays stay in their file until a frame needs them.

use std::sync::Arc;

use crate::error::{Fault, refuse};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scalar {
    Int,
    Int64,
    Half,
    Float,
    Double,
}

impl Scalar {
    /// To the nearest value of this type.
    pub fn round(self, value: f64) -> f64 {
        match self {
            Self::Int | Self::Int64 => value.trunc(),
            Self::Half => half::f16::from_f32(value as f32).into(),
            Self::Float => f64::from(value as f32),
            Self::Double => value,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Shape {
    pub scalar: Scalar,
    /// The numbers in one element. Of the types that geometry uses, only quaternions have four.
    pub width: usize,
    pub is_array: bool,
}

impl Shape {
    pub const QUATERNION: usize = 4;
    pub const MATRIX: usize = 16;
}

/// Tuples are flattened. A quaternion has its real part last, and a matrix goes row by row.
#[derive(Clone)]
pub(crate) enum Loaded {
    Ints(Vec<i32>),
    Longs(Vec<i64>),
    Floats(Vec<f32>),
    Doubles(Vec<f64>),
}

impl Loaded {
    pub fn into_floats(self) -> Vec<f32> {
        match self {
            Self::Floats(values) => values,
            other => other.into_doubles().into_iter().map(|value| value as f32).collect(),
        }
    }

    pub fn into_doubles(self) -> Vec<f64> {
        match self {
            Self::Ints(values) => values.into_iter().map(f64::from).collect(),
            Self::Longs(values) => values.into_iter().map(|value| value as f64).collect(),
            Self::Floats(values) => values.into_iter().map(f64::from).collect(),
            Self::Doubles(values) => values,
        }
    }

    pub fn into_ints(self) -> Result<Vec<i32>, Fault> {
        match self {
            Self::Ints(values) => Ok(values),
            _ => refuse!("it has other numbers where it needs those of type int"),
        }
    }

    pub fn into_longs(self) -> Result<Vec<i64>, Fault> {
        match self {
            Self::Longs(values) => Ok(values),
            other => Ok(other.into_ints()?.into_iter().map(i64::from).collect()),
        }
    }
}

type Loader = dyn Fn() -> Result<Loaded, Fault> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Numbers {
    pub shape: Shape,
    load: Arc<Loader>,
}

impl Numbers {
    pub fn held(shape: Shape, loaded: Loaded) -> Self {
        Self::stored(shape, move || Ok(loaded.clone()))
    }

    pub fn stored(
        shape: Shape,
        load: impl Fn() -> Result<Loaded, Fault> + Send + Sync + 'static,
    ) -> Self {
        Self { shape, load: Arc::new(load) }
    }

    pub fn load(&self) -> Result<Loaded, Fault> {
        (self.load)()
    }

    /// Equal for copies of one value, and never zero.
    pub fn identity(&self) -> u64 {
        Arc::as_ptr(&self.load).addr() as u64
    }
}
