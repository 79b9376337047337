//! The data readers, with options chosen by the input's length.
#![no_main]

use druid_fuzz::{check_message, with_file};
use druid_solver::io::{DataReader, Decimal};

libfuzzer_sys::fuzz_target!(|content: &[u8]| {
    let reader = DataReader::new();
    let reader = match content.len() % 12 {
        0 => reader.drop_incomplete(true),
        1 => reader.header(true),
        2 => reader.header(false).drop_incomplete(true),
        3 => reader.target("1").ignore(["2"]),
        4 => reader.owner_column("1").decimal(Decimal::Comma),
        5 => reader.features(3).rows(2),
        _ => reader,
    };
    with_file(content, |path| match reader.read(path) {
        Err(error) => check_message(error),
        Ok(file) => {
            file.notes.iter().for_each(check_message);
            // Reading one row must agree with reading them all.
            let survey = reader.survey(path).unwrap();
            let last = file.dataset.rows() - 1;
            let part = reader.read_where(path, &survey, &[last as u32]).unwrap();
            assert_eq!(survey.targets, file.dataset.targets());
            assert_eq!((part.row(0), part.names()), (file.dataset.row(last), file.dataset.names()));
            assert!(file.owners.is_none_or(|owners| owners.len() == last + 1));
        }
    });
});
