//! The coefficients as the summary lists them.

use crate::Solution;
use crate::io::text::terminal_safe;

use super::job::Job;
use super::number::number;

/// A model with more coefficients than this is wide, and only so many of its largest are listed.
const WIDE: usize = 50;
const LARGEST: usize = 20;

/// All of them in their order, or those of a wide model that are largest in size. Then the intercept.
/// `all_coefficients` says where the rest can be had.
pub fn list(job: &Job, solution: &Solution, all_coefficients: &str) -> String {
    let x = &solution.x;
    let (heading, listed) =
        if x.len() > WIDE { largest(x, all_coefficients) } else { (String::new(), (0..x.len()).collect()) };
    let named = |feature: usize| {
        let by_column = job.schema.as_ref().and_then(|schema| schema.name_by_column(feature));
        (
            terminal_safe(by_column.as_ref().unwrap_or(&job.problem.data().names()[feature])).into_owned(),
            x[feature],
        )
    };
    let mut rows: Vec<(String, f64)> = listed.into_iter().map(named).collect();
    rows.extend(solution.intercept.map(|value| ("intercept".to_owned(), value)));
    let width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0).clamp(10, 40);
    let line = |(name, value): &(String, f64)| {
        format!("{name:<width$} {}{}\n", if *value < 0.0 { "" } else { " " }, number(*value, 7))
    };
    heading + &rows.iter().map(line).collect::<String>()
}

/// A line that counts the coefficients, and the features of the largest that are not zero.
fn largest(x: &[f64], all_coefficients: &str) -> (String, Vec<usize>) {
    let mut features: Vec<usize> = (0..x.len()).filter(|&feature| x[feature] != 0.0).collect();
    let mut heading = format!("{} coefficients, {} not zero", x.len(), features.len());
    let by_size = |a: &usize, b: &usize| x[*b].abs().total_cmp(&x[*a].abs()).then(a.cmp(b));
    if features.len() > LARGEST {
        features.select_nth_unstable_by(LARGEST, by_size);
        features.truncate(LARGEST);
        heading += &format!("; these are the {LARGEST} largest in size, and {all_coefficients} has them all");
    }
    features.sort_unstable_by(by_size);
    (heading + "\n", features)
}
