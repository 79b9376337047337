//! What the fuzz targets share.

use std::path::Path;

use druid_solver::io::text::terminal_safe;

/// Calls `read` on a file with this content.
pub fn with_file(content: &[u8], read: impl FnOnce(&Path)) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    read(file.path());
}

/// A message or a note must be one line with no control code.
pub fn check_message(message: impl ToString) {
    let message = message.to_string();
    assert_eq!(terminal_safe(&message), message);
}
