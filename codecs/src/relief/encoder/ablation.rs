//! The tools that the encoder can leave out, to measure what each gains. The decoder need not know.

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Without {
    Nothing,
    Subdivision,
    Fit,
    Coarseness,
    Detail,
    Pricing,
}

pub(crate) const TOOLS: [(&str, Without); 6] = [
    ("nothing", Without::Nothing),
    ("subdivision", Without::Subdivision),
    ("fit", Without::Fit),
    ("coarseness", Without::Coarseness),
    ("detail", Without::Detail),
    ("pricing", Without::Pricing),
];
