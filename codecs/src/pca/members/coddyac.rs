//! After Váša and Skala, "Coddyac: connectivity driven dynamic mesh compression" (2007): PCA of
//! whole trajectories, with the coefficients predicted along the connectivity.

use crate::pca::family::{Member, Method};
use crate::pca::recipe::{Coding, Recipe, Samples};
use crate::tools::affine::Freedom;
use crate::tools::published::is_plain;
use crate::{Parameter, Params};

pub(crate) const CODDYAC: Member = Member {
    name: "coddyac",
    summary: "after Váša and Skala: trajectory PCA, predicted along the connectivity",
    revision: 1,
    parameters,
    improvements: "blended prediction, and contexts",
    method,
};

fn parameters() -> Vec<Parameter> {
    let traversal = "visit the vertices that are easiest to predict first";
    vec![
        Parameter::flag("cobra", true, "predict each basis vector over time"),
        Parameter::flag("optimised_traversal", true, traversal),
    ]
}

fn method(params: &Params) -> Method {
    let bits = params.whole("bits") as u32;
    Method::uncut(Recipe {
        samples: Samples::Trajectories,
        taken_out: Freedom::Translation,
        coding: if is_plain(params) { Coding::Parallelogram(bits) } else { Coding::Improved },
        predicts_in_time: params.flag("cobra"),
        optimised_traversal: params.flag("optimised_traversal"),
    })
}
