//! Codecs that run as commands.

#[cfg(unix)]
mod external;
#[cfg(unix)]
mod test_models;
