//! Output files that are replaced whole or not at all, and that keep a file which they do not supersede.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use tempfile::NamedTempFile;

use crate::{Error, Result};

/// The temporary files that are being written.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A path that has been found writable. A failed or interrupted write leaves what was there.
#[derive(Clone, Debug)]
pub struct OutputFile {
    path: PathBuf,
    /// The regular file to replace, with links followed. A pipe or a device is written in place.
    regular: Option<PathBuf>,
}

impl OutputFile {
    /// Checks that `path` can be written, without touching it.
    pub fn new(path: impl Into<PathBuf>) -> Result<Self> {
        let path = path.into();
        let regular = probe(&path).map_err(|error| Error::io(&path, error))?;
        Ok(Self { path, regular })
    }

    /// The path as it was given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether writing this would replace the file at `other`.
    #[cfg_attr(doc, doc(hidden), deprecated)]
    pub fn replaces(&self, other: &Path) -> bool {
        self.regular.as_ref().is_some_and(|own| resolve(other).is_ok_and(|other| *own == other))
    }

    /// Writes the content to a temporary file beside the path, syncs it, and renames it.
    /// `content` reports a failure to write as an [`io::Error`]; an [`Error`] wrapped in one comes
    /// back as it is.
    ///
    /// This replaces whatever file is there, since only the caller knows what its earlier outputs look like.
    pub fn write(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.write_or_keep(|_| None, &mut Vec::new(), content)
    }

    /// The regular file that a write would replace, unless there is none or it is empty.
    pub(crate) fn existing(&self) -> Option<&Path> {
        let has_content = |file: &&Path| fs::metadata(file).is_ok_and(|it| it.is_file() && it.len() > 0);
        self.regular.as_deref().filter(has_content)
    }

    /// [`write`](Self::write), under the rule for all of druid's own outputs: only an earlier output of the same kind is
    /// replaced. Of any other file, `reason_to_keep` says what it is, such as "not a trace". That file is renamed once
    /// the new content is safe on the disk, and a note says so.
    pub(crate) fn write_or_keep(
        &self,
        reason_to_keep: impl FnOnce(&Path) -> Option<&'static str>,
        notes: &mut Vec<String>,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let make_way = || {
            if let Some(existing) = self.existing()
                && let Some(reason) = reason_to_keep(existing)
            {
                let kept = move_to_unused_name(existing)?;
                notes.push(format!(
                    "{} was {reason}, so it is kept as {}",
                    self.path.display(),
                    kept.display()
                ));
            }
            Ok(())
        };
        let buffered = |file: &File| {
            let mut writer = BufWriter::with_capacity(1 << 16, file);
            content(&mut writer).and_then(|()| writer.flush())
        };
        let written = match &self.regular {
            None => File::options().append(true).open(&self.path).and_then(|file| buffered(&file)),
            Some(target) => replace(target, buffered, make_way),
        };
        written
            .map_err(|error| error.downcast::<Error>().unwrap_or_else(|error| Error::io(&self.path, error)))
    }
}

fn probe(path: &Path) -> io::Result<Option<PathBuf>> {
    match fs::metadata(path) {
        Ok(found) if found.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        Ok(found) if !found.is_file() => return Ok(None),
        // A rename would succeed on a file that the user has protected.
        Ok(_) => drop(File::options().append(true).open(path)?),
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        Err(_) if path.as_os_str().to_string_lossy().ends_with(std::path::is_separator) => {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        Err(_) => {}
    }
    let target = resolve(path)?;
    temporary_beside(&target)?;
    Ok(Some(target))
}

/// The absolute path, without links, of a file that need not exist yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|error| {
        let absolute = std::path::absolute(path)?;
        let (folder, name) = absolute.parent().zip(absolute.file_name()).ok_or(error)?;
        Ok(folder.canonicalize()?.join(name))
    })
}

fn temporary_beside(target: &Path) -> io::Result<NamedTempFile> {
    // Opened by hand so that it gets an ordinary file's permissions, not a temporary's private ones.
    tempfile::Builder::new()
        .prefix(".druid-")
        .suffix(".tmp")
        .make_in(target.parent().unwrap_or(Path::new(".")), |path| File::create_new(path))
}

/// Renames `name.ext` to the first of `name.kept-1.ext`, `name.kept-2.ext`, … that is free.
fn move_to_unused_name(file: &Path) -> io::Result<PathBuf> {
    let mut number = 0u64;
    loop {
        number += 1;
        let mut name = file.file_stem().unwrap_or_default().to_owned();
        name.push(format!(".kept-{number}"));
        let kept = file.with_file_name(name).with_added_extension(file.extension().unwrap_or_default());
        // A rename replaces what is there, so the name is first taken in a way that fails if it is in use.
        match File::create_new(&kept).map(drop) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => continue,
            taken => taken?,
        }
        fs::rename(file, &kept).inspect_err(|_| drop(fs::remove_file(&kept)))?;
        return Ok(kept);
    }
}

fn replace(
    target: &Path,
    content: impl FnOnce(&File) -> io::Result<()>,
    make_way: impl FnOnce() -> io::Result<()>,
) -> io::Result<()> {
    let temporary = temporary_beside(target)?;
    if let Ok(previous) = fs::metadata(target) {
        temporary.as_file().set_permissions(previous.permissions())?;
    }
    let unfinished = || UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner);
    let path = temporary.path().to_owned();
    unfinished().push(path);
    let written = content(temporary.as_file());
    unfinished().retain(|path| path != temporary.path());
    written?;
    temporary.as_file().sync_all()?;
    make_way()?;
    temporary.persist(target)?;
    // Syncing the folder makes the rename durable. Not every system can, and the file is whole either way.
    let _ = target.parent().map(|folder| File::open(folder)?.sync_all());
    Ok(())
}

/// Removes the temporary files of the writes that are under way. It waits for no lock, since its caller may hold it.
pub(crate) fn discard_unfinished() {
    for path in UNFINISHED.try_lock().iter().flat_map(|paths| paths.iter()) {
        // The process is about to end with another error.
        let _ = fs::remove_file(path);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_previous_file_and_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let output = OutputFile::new(folder.path().join("out.csv")).unwrap();
        assert!(!output.path().exists());
        output.write(|file| file.write_all(b"first")).unwrap();
        let error = output
            .write_or_keep(
                |_| Some("foreign"),
                &mut Vec::new(),
                |file| file.write_all(&[0; 1 << 20]).and(Err(io::ErrorKind::StorageFull.into())),
            )
            .unwrap_err();
        assert!(error.to_string().contains("out.csv"), "{error}");
        assert_eq!(fs::read(output.path()).unwrap(), b"first");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
