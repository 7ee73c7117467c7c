//! Textures and colours, through the whole program.

#[cfg(unix)]
mod ffmpeg;
mod reference;
mod runs;

const BODY: &str = "synth:textured:vertices=80,frames=3";

/// A coarse grid for `colour`, which is quick.
const COARSE: &str = "--peak 20";
