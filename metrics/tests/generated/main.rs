//! Every metric on generated meshes, held to brute force and to its laws.

mod answers;
mod brute_force;
mod colours;
mod laws;
mod pairs;
mod precision;
#[path = "../../../tests/support/seeded.rs"]
mod seeded;
