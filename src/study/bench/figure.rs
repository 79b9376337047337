//! A report as a picture.

use super::{Measurement, Report};
use crate::study::plot::{Axis, Figure, Panel, Series};

impl Report {
    /// Agent updates a second against agents: a panel for each method and number of features, and a
    /// line for each backend, precision and whatever else the sweep varied.
    pub fn figure(&self) -> Figure {
        let all: Vec<&Measurement> = self.measurements.iter().collect();
        let threads: Vec<usize> = all.iter().filter_map(|m| m.threads).collect();
        let threads_differ = threads.iter().any(|&count| count != threads[0]);

        let name = |m: &Measurement| {
            let mut name = m.engine();
            if let Some(count) = m.threads.filter(|_| threads_differ) {
                name += &format!(", {count} thread{}", if count == 1 { "" } else { "s" });
            }
            if let Some(gpu) = m.gpu.as_ref().filter(|gpu| gpu.forced) {
                name += &format!(", {}", gpu.layout);
            }
            if all.iter().any(|other| other.method == m.method && other.variant() != m.variant()) {
                name += &format!(", {}", m.variant());
            }
            if m.active < 1.0 {
                name += &format!(", active {}", m.active);
            }
            name
        };
        let panels = group(&all, |m| format!("{}, d = {}", m.method, m.features)).into_iter().map(
            |(title, members)| {
                let panel = Panel::new(title, Axis::log("agents"), Axis::log("agent updates a second"));
                group(&members, name).into_iter().fold(panel, |panel, (name, mut line)| {
                    line.sort_by_key(|m| m.agents);
                    panel.series(
                        Series::new(name, line.iter().map(|m| (m.agents as f64, m.updates_per_second)))
                            .markers(),
                    )
                })
            },
        );
        let adapter = all.iter().find_map(|m| Some(&m.gpu.as_ref()?.adapter.name));
        let hardware: Vec<&str> = self.machine.processor.iter().chain(adapter).map(String::as_str).collect();
        Figure::new(panels).columns(group(&all, |m| m.method.clone()).len()).title(format!(
            "{} loss, {} rows an agent; {}",
            self.loss,
            self.rows,
            hardware.join(" and ")
        ))
    }
}

/// The measurements with the same key together, in the order in which the keys first come.
fn group<'a>(
    all: &[&'a Measurement],
    key: impl Fn(&Measurement) -> String,
) -> Vec<(String, Vec<&'a Measurement>)> {
    let mut groups: Vec<(String, Vec<_>)> = Vec::new();
    for (key, &measurement) in all.iter().map(|m| (key(m), m)) {
        match groups.iter_mut().find(|(known, _)| *known == key) {
            Some((_, members)) => members.push(measurement),
            None => groups.push((key, vec![measurement])),
        }
    }
    groups
}
