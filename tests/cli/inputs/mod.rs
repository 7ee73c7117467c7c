//! Reading and fetching sequences through the commands.

mod fetching;
mod pitfalls;
mod scenes;
