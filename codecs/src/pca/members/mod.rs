//! The codecs of the family, each with what sets it apart from the others.

pub(crate) mod clustered;
pub(crate) mod coddyac;
pub(crate) mod local;
pub(crate) mod segmented;
pub(crate) mod shapes;
