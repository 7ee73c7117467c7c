//! PCA of whole shapes, after Alexa and Müller, "Representing animations by principal components"
//! (2000), and Karni and Gotsman, "Compression of soft-body animation sequences" (2004).

use crate::pca::family::{self, Member, Method};
use crate::pca::recipe::{FREEDOMS, Recipe, Samples};
use crate::{Parameter, Params};

pub(crate) const PCA: Member = Member {
    name: "pca",
    summary: "after Alexa and Müller: principal shapes, with a weight for each frame",
    revision: 1,
    parameters,
    improvements: family::OVER_FIXED_LENGTH,
    method: |params| method(params, false),
};

pub(crate) const PCA_LPC: Member = Member {
    name: "pca-lpc",
    summary: "after Karni and Gotsman: principal shapes, with linearly predicted weights",
    method: |params| method(params, true),
    ..PCA
};

fn parameters() -> Vec<Parameter> {
    let help = "what is taken out of each frame before the PCA";
    vec![Parameter::choice("normalise", &["rigid", "translation", "affine"], help)]
}

fn method(params: &Params, predicts_in_time: bool) -> Method {
    let taken_out = FREEDOMS[params.position("normalise", &["translation", "rigid", "affine"])];
    let recipe = Recipe::usual(Samples::Shapes, taken_out, family::coding(params));
    Method::uncut(Recipe { predicts_in_time, ..recipe })
}
