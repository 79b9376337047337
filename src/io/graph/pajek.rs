//! Pajek's .net: `*Vertices N`, perhaps a line for each, and then sections of edges between their numbers.

use super::edges::{Direction, Edges};
use crate::io::number::plain;
use crate::io::record::{Cells, Delimiter, Splitter};
use crate::io::source::{Line, Lines, Origin};
use crate::io::text::{count, quote};
use crate::limits::MAX_AGENTS;
use crate::{Error, Result};

pub(super) fn recognize(head: &[Line]) -> bool {
    let mut keywords = head.iter().filter(|line| !is_comment(line)).take(10).filter_map(keyword);
    keywords.any(|keyword| keyword == "vertices")
}

fn is_comment(line: &Line) -> bool {
    let text = line.text.trim_start();
    text.starts_with(['%', '#']) || text.starts_with("/*") || text.starts_with("```")
}

/// The name of the section that the line starts, in lower case.
fn keyword(line: &Line) -> Option<String> {
    let rest = line.text.trim_start().strip_prefix('*')?;
    Some(rest.chars().take_while(char::is_ascii_alphabetic).collect::<String>().to_ascii_lowercase())
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    /// Before the vertices.
    Title,
    Vertices,
    /// One edge a line.
    Pairs(Direction),
    /// A vertex and all its neighbours.
    Lists(Direction),
    /// With the number of entries so far. Rows may be wrapped.
    Matrix(usize),
    /// A project's partitions and vectors.
    Values,
}

/// Returns the stated number of nodes, some of which may have no edge.
pub(super) fn read(lines: &mut Lines, edges: &mut Edges, notes: &mut Vec<String>) -> Result<usize> {
    let origin = lines.origin().clone();
    let mut network = Network {
        origin: &origin,
        edges,
        section: Section::Title,
        vertices: 0,
        first_mode: None,
        labels: Vec::new(),
        is_weighted: false,
    };
    let (mut line, mut splitter, mut record) =
        (Line::default(), Splitter::new(Delimiter::Space), Cells::default());
    while lines.next(&mut line)? {
        if is_comment(&line) {
            continue;
        }
        splitter.split_joining(&mut line, lines, &mut record)?;
        match keyword(&line) {
            Some(keyword) => network.begin(&keyword, &record)?,
            None => network.add(&record)?,
        }
    }
    network.end_section()?;
    if network.is_weighted {
        notes.push("the edges' values are ignored: every edge counts the same".into());
    }
    // Lines for the vertices are optional, and labels can name the agents only if all have one.
    if network.labels.len() == network.vertices {
        for (line, vertex, label) in &network.labels {
            network.edges.declare(&vertex.to_string(), Some(label), Some(*line))?;
        }
    }
    Ok(network.vertices)
}

struct Network<'a, 'e> {
    origin: &'a Origin,
    edges: &'a mut Edges<'e>,
    section: Section,
    vertices: usize,
    /// In a two-mode network, the vertices of the first kind, which are a matrix's rows.
    first_mode: Option<usize>,
    /// Each with its line and its vertex.
    labels: Vec<(u64, u32, String)>,
    is_weighted: bool,
}

impl Network<'_, '_> {
    fn begin(&mut self, keyword: &str, record: &Cells) -> Result<()> {
        self.end_section()?;
        self.section = match (self.section, keyword) {
            (Section::Title, "vertices") => {
                self.read_size(record)?;
                Section::Vertices
            }
            (Section::Title, _) => Section::Title,
            (Section::Values, "vertices") => Section::Values,
            (_, "network" | "vertices") => {
                return Err(self.fault(record, "a second network starts here; give a file of one"));
            }
            (_, "edges") => Section::Pairs(Direction::BothWays),
            (_, "arcs") => Section::Pairs(Direction::OneWay),
            (_, "edgeslist") => Section::Lists(Direction::BothWays),
            (_, "arcslist") => Section::Lists(Direction::OneWay),
            (_, "matrix") => Section::Matrix(0),
            (_, "partition" | "vector" | "permutation" | "cluster" | "hierarchy") => Section::Values,
            _ => {
                return Err(self.fault(record, format!("the section {} is not known", quote(record.cell(0)))));
            }
        };
        Ok(())
    }

    fn read_size(&mut self, record: &Cells) -> Result<()> {
        self.vertices = record
            .cell(1)
            .parse()
            .map_err(|_| self.fault(record, "*Vertices must be followed by their number"))?;
        if self.vertices > MAX_AGENTS {
            let message = format!("{} nodes; the limit is {MAX_AGENTS}", self.vertices);
            return Err(self.origin.too_large(Some(record.line), message));
        }
        self.first_mode = record.cell(2).parse().ok().filter(|first| (1..self.vertices).contains(first));
        Ok(())
    }

    fn add(&mut self, record: &Cells) -> Result<()> {
        match self.section {
            Section::Title | Section::Values => {}
            Section::Vertices => {
                let vertex = self.vertex(record, record.cell(0))?;
                if self.labels.len() == self.vertices {
                    return Err(
                        self.fault(record, format!("more vertices than the {} stated", self.vertices))
                    );
                }
                self.labels.push((record.line, vertex, record.cell(1).to_owned()));
            }
            Section::Pairs(direction) => {
                // An edge of one of several relations starts with that relation's number, as in `2:`.
                let first = usize::from(record.cell(0).ends_with(':'));
                let ends =
                    (self.vertex(record, record.cell(first))?, self.vertex(record, record.cell(first + 1))?);
                self.is_weighted |= record.plain(first + 2).is_some_and(|value| value != 1.0);
                self.edges.link(ends, direction)?;
            }
            Section::Lists(direction) => {
                let source = self.vertex(record, record.cell(0))?;
                for cell in record.cells().skip(1) {
                    // A minus sign only changes how the line is drawn.
                    self.edges
                        .link((source, self.vertex(record, cell.trim_start_matches('-'))?), direction)?;
                }
            }
            Section::Matrix(entries) => {
                (entries..)
                    .zip(record.cells())
                    .try_for_each(|(entry, cell)| self.add_entry(entry, cell, record))?;
                self.section = Section::Matrix(entries + record.len());
            }
        }
        Ok(())
    }

    fn add_entry(&mut self, entry: usize, cell: &str, record: &Cells) -> Result<()> {
        let (rows, columns) = self.matrix_shape();
        if entry >= rows * columns {
            return Err(self.fault(record, format!("the matrix has more than {rows} by {columns} entries")));
        }
        let value =
            plain(cell).ok_or_else(|| self.fault(record, format!("{} is not a number", quote(cell))))?;
        if value == 0.0 {
            return Ok(());
        }
        self.is_weighted |= value != 1.0;
        let (row, column) = (entry / columns, self.first_mode.unwrap_or(0) + entry % columns);
        let direction = if self.first_mode.is_some() { Direction::BothWays } else { Direction::OneWay };
        self.edges.link((row as u32 + 1, column as u32 + 1), direction)
    }

    fn matrix_shape(&self) -> (usize, usize) {
        self.first_mode.map_or((self.vertices, self.vertices), |first| (first, self.vertices - first))
    }

    fn end_section(&self) -> Result<()> {
        let (rows, columns) = self.matrix_shape();
        match self.section {
            Section::Matrix(entries) if entries < rows * columns => Err(self.origin.fault(format!(
                "the matrix is {rows} by {columns}, but the file has {}",
                count(entries, "number")
            ))),
            _ => Ok(()),
        }
    }

    fn vertex(&self, record: &Cells, cell: &str) -> Result<u32> {
        let vertex = cell.parse().ok().filter(|&vertex| (1..=self.vertices).contains(&(vertex as usize)));
        vertex.ok_or_else(|| {
            self.fault(record, format!("expected a vertex from 1 to {}, not {}", self.vertices, quote(cell)))
        })
    }

    fn fault(&self, record: &Cells, message: impl Into<String>) -> Error {
        self.origin.fault_at(record.line, message)
    }
}
