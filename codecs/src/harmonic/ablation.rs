//! The tools that can be switched off, to measure what each gains. A stream names the one that it lacks.

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Without {
    Nothing,
    Hierarchy,
    Learning,
    Targets,
    Rounding,
    Prediction,
    Dct,
    Regions,
    Reduction,
    Denoising,
}

pub(super) const TOOLS: [(&str, Without); 10] = [
    ("nothing", Without::Nothing),
    ("hierarchy", Without::Hierarchy),
    ("learning", Without::Learning),
    ("targets", Without::Targets),
    ("rounding", Without::Rounding),
    ("prediction", Without::Prediction),
    ("dct", Without::Dct),
    ("regions", Without::Regions),
    ("reduction", Without::Reduction),
    ("denoising", Without::Denoising),
];
