//! The checkpoint loader.
#![no_main]

use druid_fuzz::check_message;
use druid_solver::Checkpoint;

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    // With its checksum repaired, a changed file gets past the first check.
    let body = &content[..content.len().saturating_sub(4)];
    let repaired = [body, &crc32fast::hash(body).to_le_bytes()].concat();
    for bytes in [content, &repaired] {
        Checkpoint::from_bytes(bytes).err().into_iter().for_each(check_message);
    }
});
