//! From the welded mesh back to the original's vertices, in their original order.

mod candidates;
pub(crate) mod order;
pub(crate) mod seams;
