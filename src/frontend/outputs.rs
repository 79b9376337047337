//! Output paths: checked before the run, and never an input or each other.

use std::path::Path;

use crate::{Error, OutputFile, Result};

pub struct Outputs<'a> {
    inputs: Vec<&'a Path>,
    claimed: Vec<(&'static str, OutputFile)>,
}

impl<'a> Outputs<'a> {
    pub fn new(mut inputs: Vec<&'a Path>) -> Self {
        // Standard input may have been redirected from the very file that an output names.
        inputs
            .iter_mut()
            .filter(|input| **input == Path::new("-"))
            .for_each(|input| *input = Path::new("/dev/stdin"));
        Self { inputs, claimed: Vec::new() }
    }

    /// Protects another input from the outputs that are claimed after it.
    pub fn protect(&mut self, input: Option<&'a Path>) {
        self.inputs.extend(input);
    }

    /// The file for `option`, if it was given.
    pub fn claim(&mut self, option: &'static str, path: Option<&Path>) -> Result<Option<OutputFile>> {
        let Some(path) = path else { return Ok(None) };
        let refuse = |cause: String| Err(Error::Invalid(format!("{option} {} {cause}", path.display())));
        if path == Path::new("-") {
            return refuse("needs a file name; standard output is for the result".into());
        }
        if self.inputs.contains(&path) {
            return refuse("would overwrite an input".into());
        }
        let file = OutputFile::new(path)?;
        if self.inputs.iter().any(|input| file.replaces(input)) {
            return refuse("would overwrite an input".into());
        }
        if let Some((other, _)) = self.claimed.iter().find(|(_, other)| file.replaces(other.path())) {
            return refuse(format!("is also the file of {other}"));
        }
        self.claimed.push((option, file.clone()));
        Ok(Some(file))
    }
}
