//! Codecs by name.

use std::sync::Arc;

use crate::appearance::WithAppearance;
use crate::{Codec, CodecError, Grid};

/// The codecs that a program knows.
#[derive(Clone)]
pub struct Registry(Vec<Arc<dyn Codec>>);

impl Default for Registry {
    /// The built-in codecs.
    fn default() -> Self {
        Self(vec![
            Arc::new(crate::draco::Draco),
            Arc::new(crate::meshopt::Meshopt),
            Arc::new(crate::frame_to_frame::ToumaGotsman),
            Arc::new(crate::tfan::Tfan),
            Arc::new(crate::frame_to_frame::Dynapack),
            Arc::new(crate::frame_to_frame::Predictive),
            Arc::new(crate::wavelet::Wavelet::Plain),
            Arc::new(crate::wavelet::Wavelet::Displacement),
            Arc::new(crate::wavelet::Wavelet::Affine),
            Arc::new(crate::pca::PCA),
            Arc::new(crate::pca::PCA_LPC),
            Arc::new(crate::pca::CLUSTERED_PCA),
            Arc::new(crate::skinning::Skinning),
            Arc::new(crate::pca::CODDYAC),
            Arc::new(crate::pca::SEGMENTED_PCA),
            Arc::new(crate::pca::LOCAL_PCA),
            Arc::new(crate::sgwt::Sgwt),
            Arc::new(crate::deformation::Deformation),
            Arc::new(crate::harmonic::Harmonic),
            Arc::new(crate::relief::Relief),
        ])
    }
}

impl Registry {
    /// Adds a codec, whose name must be new and fit in a SPEC.
    pub fn register(&mut self, codec: impl Codec + 'static) -> Result<(), CodecError> {
        let name = codec.declaration().name;
        if name.is_empty() || name.len() > 255 || name.contains(':') || name.trim() != name {
            return Err(CodecError::Usage(format!(
                "`{name}` cannot name a codec: it needs 1 to 255 bytes, no colon and no space at either end"
            )));
        }
        if self.get(&name).is_ok() {
            return Err(CodecError::Usage(format!("there is already a codec named `{name}`")));
        }
        self.0.push(Arc::new(codec));
        Ok(())
    }

    /// The same codecs, which now code the frames' textures and colours too, and have the parameters for that.
    /// It looks for `ffmpeg`. Any registry decodes what they write.
    pub fn with_textures(&self) -> Self {
        Self(self.0.iter().cloned().map(with_textures).collect())
    }

    /// Every codec, in the order of registration.
    pub fn all(&self) -> &[Arc<dyn Codec>] {
        &self.0
    }

    /// The codec with this name.
    pub fn get(&self, name: &str) -> Result<Arc<dyn Codec>, CodecError> {
        self.0.iter().find(|codec| codec.declaration().name == name).cloned().ok_or_else(|| {
            let names: Vec<String> = self.0.iter().map(|codec| codec.declaration().name).collect();
            CodecError::Usage(format!(
                "unknown codec `{name}`; the codecs are {}",
                names.join(", ")
            ))
        })
    }

    /// Reads a SPEC: `name` or `name:key=value,key=a|b|c`.
    pub fn parse_spec(&self, spec: &str) -> Result<(Arc<dyn Codec>, Grid), CodecError> {
        let (name, settings) = spec.split_once(':').unwrap_or((spec, ""));
        let codec = self.get(name.trim())?;
        let grid = Grid::parse(&codec.declaration(), settings)?;
        Ok((codec, grid))
    }
}

/// One codec as [`Registry::with_textures`] has it.
#[doc(hidden)]
pub fn with_textures(codec: Arc<dyn Codec>) -> Arc<dyn Codec> {
    if codec.declaration().has_own_appearance { codec } else { Arc::new(WithAppearance(codec)) }
}
