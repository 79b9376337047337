//! A column or a sheet as the user gives it.

use super::text::{composed, list, quote};

/// Finds one of `total` columns or sheets by its exact name, its name in any case, or its number from 1.
pub(super) fn pick(
    total: usize,
    names: &[String],
    wanted: &str,
    noun: &str,
    notes: &mut Vec<String>,
) -> Result<usize, String> {
    let wanted = wanted.trim();
    let matching = |same: &dyn Fn(&str) -> bool| -> Vec<usize> {
        (0..names.len()).filter(|&at| !names[at].is_empty() && same(names[at].trim())).collect()
    };
    let mut found = matching(&|name| name == wanted);
    if found.is_empty() {
        let lower = composed(wanted).to_lowercase();
        found = matching(&|name| composed(name).to_lowercase() == lower);
    }
    let numbered = wanted.parse::<usize>().ok().and_then(|n| n.checked_sub(1)).filter(|&at| at < total);
    match (&found[..], numbered) {
        (&[named], _) => {
            if numbered.is_some_and(|numbered| numbered != named) {
                notes.push(format!("{} is taken as the name of {noun} {}", quote(wanted), named + 1));
            }
            Ok(named)
        }
        (_, Some(numbered)) => Ok(numbered),
        ([a, b, ..], None) => {
            Err(format!("{noun}s {} and {} are both named {}; give the number", a + 1, b + 1, quote(wanted)))
        }
        ([], None) => {
            let known = if names.iter().all(String::is_empty) {
                "have no names".into()
            } else {
                format!("are {}", list(names))
            };
            Err(format!("there is no {noun} {}; {noun}s 1 to {total} {known}", quote(wanted)))
        }
    }
}
