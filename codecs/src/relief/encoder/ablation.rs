//! The tools that the encoder can leave out, to measure what each gains.

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Without {
    Nothing,
    Subdivision,
    Fit,
    Coarseness,
    Detail,
    Pricing,
    Following,
    Patches,
    Mending,
    Creases,
    Facets,
}

pub(crate) const TOOLS: [(&str, Without); 11] = [
    ("nothing", Without::Nothing),
    ("subdivision", Without::Subdivision),
    ("fit", Without::Fit),
    ("coarseness", Without::Coarseness),
    ("detail", Without::Detail),
    ("pricing", Without::Pricing),
    ("following", Without::Following),
    ("patches", Without::Patches),
    ("mends", Without::Mending),
    ("creases", Without::Creases),
    ("facets", Without::Facets),
];
