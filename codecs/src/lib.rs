//! Codecs for animated meshes, behind one trait.
//!
//! A [`Codec`] turns frames into a payload and back. [`encode`] wraps the payload in the container,
//! and [`Stream`] opens it again.
//!
//! A codec's page lists what its paper fixes and what we chose. In the code, a constant that comes from a paper says so,
//! and any other is our choice.

mod appearance;
mod codec;
mod container;
mod error;
mod input;
mod ledger;
mod memory;
mod order;
mod parameter;
mod params;
mod payload;
mod playback;
mod registry;
mod tools;

mod deformation;
mod draco;
mod frame_to_frame;
mod harmonic;
mod meshopt;
mod pca;
mod relief;
mod sgwt;
mod skinning;
mod tfan;
mod wavelet;

#[doc(hidden)]
pub use appearance::{AppearanceStage, Launcher, Scratch, set_launcher, video_coder_version};
pub use codec::{Codec, Declaration, Partial};
pub use container::{Encoded, Stream, encode};
pub use error::CodecError;
pub use input::{Input, SharedWork};
#[doc(hidden)]
pub use ledger::Cost;
pub use memory::{Memory, Workload};
pub use order::Reordering;
#[doc(hidden)]
pub use parameter::APPEARANCE_PARAMETERS;
pub use parameter::{Domain, Parameter, Value};
pub use params::{Grid, Params};
pub use payload::{Correspondence, Evidence, Part, Payload};
pub use registry::{Registry, with_textures};
