//! GraphML and GEXF. Both list `node`s with an `id`, and `edge`s with a `source` and a `target`.
//!
//! The parser has no way to fetch anything, and a file that defines entities is refused.

use std::io::{self, BufRead, BufReader, Read};

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::edges::{Direction, Edges, MAX_NESTING};
use super::options::GraphFormat;
use crate::io::source::{Bytes, Origin, WEB_PAGE_OR_XML};
use crate::io::text::cause;
use crate::{Error, Result};

/// Of one tag or one run of text. Drawing programs embed pictures as text.
const MAX_PIECE_BYTES: usize = 64 << 20;

/// `stated` is the format that the user gave.
pub(super) fn read(
    bytes: Bytes,
    stated: Option<GraphFormat>,
    origin: &Origin,
    edges: &mut Edges,
) -> Result<()> {
    let mut reader = Reader::from_reader(Position { bytes: BufReader::new(bytes), line: 1, piece_bytes: 0 });
    reader.config_mut().expand_empty_elements = true;
    let mut parser = Parser { origin, edges, stated, path: Vec::new(), graphs: 0, line: 1 };
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        reader.get_mut().piece_bytes = 0;
        parser.line = reader.get_ref().line;
        match reader.read_event_into(&mut buffer).map_err(|error| parser.malformed(error))? {
            Event::Start(tag) => parser.open(&tag)?,
            Event::End(_) => drop(parser.path.pop()),
            Event::DocType(definitions) if definitions.contains("<!ENTITY") => {
                return Err(
                    parser.fault("the file defines XML entities, which are never expanded; write them out")
                );
            }
            Event::Eof if parser.path.is_empty() => return Ok(()),
            Event::Eof => return Err(origin.damaged(&"an element is not closed")),
            _ => {}
        }
    }
}

/// What an element is.
#[derive(Clone, Copy)]
enum Element {
    Root,
    /// A graph, or GEXF's list of nodes or of edges, with the direction of the edges that state none.
    Container(Direction),
    /// A node or an edge, which may hold a graph of its own.
    Item(Direction),
    /// Attributes, drawing and all that is inside them.
    Other,
}

struct Parser<'a, 'e> {
    origin: &'a Origin,
    edges: &'a mut Edges<'e>,
    stated: Option<GraphFormat>,
    /// The elements that are open, outermost first.
    path: Vec<Element>,
    /// Those at the top level.
    graphs: usize,
    line: u64,
}

impl Parser<'_, '_> {
    fn open(&mut self, tag: &BytesStart) -> Result<()> {
        if self.path.len() == MAX_NESTING {
            let message = format!("elements nest past the limit of {MAX_NESTING}");
            return Err(self.origin.too_large(Some(self.line), message));
        }
        let element = match (self.path.last().copied(), tag.local_name().into_inner()) {
            (None, "graphml") => self.root(GraphFormat::Graphml)?,
            (None, "gexf") => self.root(GraphFormat::Gexf)?,
            (None, _) => return Err(self.origin.fault(format!("this is {WEB_PAGE_OR_XML}"))),
            (Some(Element::Root), "graph") => {
                self.graphs += 1;
                if self.graphs > 1 {
                    return Err(self.fault("a second graph starts here; give a file of one"));
                }
                Element::Container(self.direction(
                    tag,
                    ["edgedefault", "defaultedgetype"],
                    Direction::BothWays,
                )?)
            }
            (Some(Element::Item(outer)), "graph") => {
                Element::Container(self.direction(tag, ["edgedefault"], outer)?)
            }
            (Some(Element::Container(default) | Element::Item(default)), "nodes" | "edges") => {
                Element::Container(default)
            }
            (Some(Element::Container(default)), "node") => {
                self.edges.declare(&self.required(tag, "id")?, None, Some(self.line))?;
                Element::Item(default)
            }
            (Some(Element::Container(default)), "edge") => {
                let direction = self.direction(tag, ["directed", "type"], default)?;
                let (a, b) = (self.required(tag, "source")?, self.required(tag, "target")?);
                self.edges.link_named(&a, &b, direction)?;
                Element::Item(default)
            }
            (Some(Element::Container(_)), "hyperedge") => {
                return Err(self.fault("this is a hyperedge; agents are joined in pairs"));
            }
            (Some(Element::Container(_) | Element::Item(_)), "locator") => {
                return Err(self.fault("a part of the graph is in another file, which is never fetched"));
            }
            _ => Element::Other,
        };
        self.path.push(element);
        Ok(())
    }

    fn root(&self, found: GraphFormat) -> Result<Element> {
        match self.stated {
            Some(stated) if stated != found => {
                Err(self.fault(format!("this is {found}, but `graph_format` says {stated}")))
            }
            _ => Ok(Element::Root),
        }
    }

    /// From the first of these attributes that the tag has.
    fn direction<const N: usize>(
        &self,
        tag: &BytesStart,
        keys: [&str; N],
        default: Direction,
    ) -> Result<Direction> {
        for key in keys {
            let Some(value) = self.attribute(tag, key)? else { continue };
            return match value.to_ascii_lowercase().as_str() {
                "directed" | "true" | "1" => Ok(Direction::OneWay),
                "undirected" | "mutual" | "false" | "0" => Ok(Direction::BothWays),
                // Writers also use these attributes for kinds of their own, such as `mixed`.
                _ => Ok(default),
            };
        }
        Ok(default)
    }

    fn required(&self, tag: &BytesStart, key: &str) -> Result<String> {
        let value = self.attribute(tag, key)?.filter(|value| !value.is_empty());
        value.ok_or_else(|| self.fault(format!("this {} has no {key}", tag.local_name().into_inner())))
    }

    fn attribute(&self, tag: &BytesStart, key: &str) -> Result<Option<String>> {
        let found = tag.try_get_attribute(key).map_err(|error| self.malformed(error.into()))?;
        let value = found.map(|it| it.normalized_value(XmlVersion::Implicit1_0).map(String::from));
        value.transpose().map_err(|error| self.malformed(error))
    }

    fn fault(&self, message: impl Into<String>) -> Error {
        self.origin.fault_at(self.line, message)
    }

    fn malformed(&self, error: quick_xml::Error) -> Error {
        match error {
            quick_xml::Error::Io(error) => {
                self.origin.failed(io::Error::new(error.kind(), error.to_string()))
            }
            error => self.fault(format!("the XML is malformed or cut short ({})", cause(&error))),
        }
    }
}

/// Counts the lines that the parser has taken, and bounds what it collects for one event.
struct Position {
    bytes: BufReader<Bytes>,
    line: u64,
    piece_bytes: usize,
}

impl BufRead for Position {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.piece_bytes > MAX_PIECE_BYTES {
            let message =
                format!("a tag or a text is longer than the limit of {} MiB", MAX_PIECE_BYTES >> 20);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        self.bytes.fill_buf()
    }

    fn consume(&mut self, amount: usize) {
        self.line += self.bytes.buffer().iter().take(amount).filter(|&&byte| byte == b'\n').count() as u64;
        self.piece_bytes += amount;
        self.bytes.consume(amount);
    }
}

impl Read for Position {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let amount = self.fill_buf()?.read(buffer)?;
        self.consume(amount);
        Ok(amount)
    }
}
