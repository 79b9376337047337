//! End-to-end tests, in one binary so that they link once.

#[cfg(feature = "files")]
mod input;
