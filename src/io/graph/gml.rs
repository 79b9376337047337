//! GML: nested lists of keys and values, in which a `graph` holds `node`s and `edge`s.

use super::edges::{Direction, Edges, MAX_NESTING};
use crate::Result;
use crate::io::source::{Line, Lines, Origin};
use crate::io::text::quote;

/// A string that stays open for longer has lost its closing quote.
const MAX_STRING_BYTES: usize = 1 << 20;

/// Whether `graph [` comes first, or after keys such as `Creator`.
pub(super) fn recognize(head: &[Line]) -> bool {
    let lines = head.iter().map(|line| line.text.trim_start()).filter(|text| !text.starts_with('#'));
    let start: Vec<&str> = lines.take(10).collect();
    start.iter().enumerate().any(|(at, text)| {
        let last_word_is_graph = |text: &str| {
            text.split_whitespace().next_back().is_some_and(|word| word.eq_ignore_ascii_case("graph"))
        };
        match text.split_once('[') {
            Some(("", _)) => at > 0 && last_word_is_graph(start[at - 1]),
            Some((before, after)) => {
                last_word_is_graph(before)
                    && !after.split_whitespace().next().is_some_and(|it| it.contains('='))
            }
            None => false,
        }
    })
}

pub(super) fn read(lines: &mut Lines, edges: &mut Edges) -> Result<()> {
    let origin = lines.origin().clone();
    let mut tokens = Tokens { lines, line: Line::default(), at: 0 };
    let mut parser = Parser {
        origin: &origin,
        edges,
        path: Vec::new(),
        graphs: 0,
        is_directed: false,
        item: Item::default(),
    };
    while let Some(token) = tokens.next()? {
        let line = tokens.line.number;
        match token {
            Token::Close => parser.close(line)?,
            Token::Open => return Err(origin.fault_at(line, "a list opens here without a key")),
            Token::Text(key) => match tokens.next()? {
                Some(Token::Open) => parser.open(&key, line)?,
                Some(Token::Text(value)) => parser.set(&key, value, line)?,
                _ => return Err(origin.fault_at(line, format!("the key {} has no value", quote(&key)))),
            },
        }
    }
    if !parser.path.is_empty() {
        return Err(origin.damaged(&"a list is not closed"));
    }
    let direction = if parser.is_directed { Direction::OneWay } else { Direction::BothWays };
    edges.declare_direction_of_all(direction)
}

/// What a list is.
#[derive(Clone, Copy, PartialEq)]
enum List {
    Graph,
    Node,
    Edge,
    Other,
}

/// The values of the node or edge that is open.
#[derive(Default)]
struct Item {
    id: Option<String>,
    label: Option<String>,
    source: Option<String>,
    target: Option<String>,
}

struct Parser<'a, 'e> {
    origin: &'a Origin,
    edges: &'a mut Edges<'e>,
    /// The lists that are open, outermost first.
    path: Vec<List>,
    graphs: usize,
    is_directed: bool,
    item: Item,
}

impl Parser<'_, '_> {
    fn open(&mut self, key: &str, line: u64) -> Result<()> {
        let list = match (&self.path[..], key.to_ascii_lowercase().as_str()) {
            ([], "graph") => List::Graph,
            ([List::Graph], "node") => List::Node,
            ([List::Graph], "edge") => List::Edge,
            _ => List::Other,
        };
        self.graphs += usize::from(list == List::Graph);
        if self.graphs > 1 {
            return Err(self.origin.fault_at(line, "a second graph starts here; give a file of one"));
        }
        if self.path.len() == MAX_NESTING {
            return Err(self
                .origin
                .too_large(Some(line), format!("lists nest past the limit of {MAX_NESTING}")));
        }
        self.path.push(list);
        Ok(())
    }

    fn set(&mut self, key: &str, value: String, line: u64) -> Result<()> {
        let place = match (&self.path[..], key.to_ascii_lowercase().as_str()) {
            ([List::Graph], "directed") => {
                self.is_directed = value != "0" && !value.eq_ignore_ascii_case("false");
                return Ok(());
            }
            ([_, List::Node], "id") => &mut self.item.id,
            ([_, List::Node], "label") => {
                // igraph may write a node's name and its label both under this key.
                self.item.label.get_or_insert(value);
                return Ok(());
            }
            ([_, List::Edge], "source") => &mut self.item.source,
            ([_, List::Edge], "target") => &mut self.item.target,
            _ => return Ok(()),
        };
        match place.replace(value) {
            Some(_) => Err(self.origin.fault_at(line, format!("{} is given twice", quote(key)))),
            None => Ok(()),
        }
    }

    fn close(&mut self, line: u64) -> Result<()> {
        let fault = |message: &str| Err(self.origin.fault_at(line, message));
        match self.path.pop() {
            None => fault("a list closes here that was not opened"),
            Some(List::Graph | List::Other) => Ok(()),
            Some(List::Node) => match std::mem::take(&mut self.item) {
                Item { id: Some(id), label, .. } => self.edges.declare(&id, label.as_deref(), Some(line)),
                _ => fault("the node that ends here has no id"),
            },
            Some(List::Edge) => match std::mem::take(&mut self.item) {
                Item { source: Some(a), target: Some(b), .. } => self.edges.push_named(&a, &b),
                _ => fault("the edge that ends here lacks its source or its target"),
            },
        }
    }
}

enum Token {
    Open,
    Close,
    /// A key, a number, or a string without its quotes.
    Text(String),
}

struct Tokens<'a> {
    lines: &'a mut Lines,
    line: Line,
    /// The first byte of the line that has not been taken.
    at: usize,
}

impl Tokens<'_> {
    fn next(&mut self) -> Result<Option<Token>> {
        loop {
            let rest = self.line.text[self.at..].trim_start();
            self.at = self.line.text.len() - rest.len();
            let (token, length) = match rest.chars().next() {
                None | Some('#') => {
                    self.at = 0;
                    if self.lines.next(&mut self.line)? {
                        continue;
                    }
                    self.line.text.clear();
                    return Ok(None);
                }
                Some('"') => return self.string().map(|text| Some(Token::Text(text))),
                Some('[') => (Token::Open, 1),
                Some(']') => (Token::Close, 1),
                Some(_) => {
                    let length =
                        rest.find(|it: char| it.is_whitespace() || "[]\"".contains(it)).unwrap_or(rest.len());
                    (Token::Text(rest[..length].to_owned()), length)
                }
            };
            self.at += length;
            return Ok(Some(token));
        }
    }

    /// Takes a string, which may run over several lines and spells special letters as XML does.
    fn string(&mut self) -> Result<String> {
        let (first_line, mut text) = (self.line.number, String::new());
        self.at += 1;
        loop {
            let rest = &self.line.text[self.at..];
            if let Some(length) = closing_quote(rest) {
                text.push_str(&rest[..length].replace("\\\"", "\""));
                self.at += length + 1;
                return Ok(quick_xml::escape::unescape(&text).map_or_else(|_| text.clone(), Into::into));
            }
            text.extend([rest, " "]);
            self.at = 0;
            if text.len() > MAX_STRING_BYTES || !self.lines.next(&mut self.line)? {
                return Err(self.lines.origin().fault_at(first_line, "a quote opens here and is not closed"));
            }
        }
    }
}

/// The format has no backslash escapes, but some programs write `\"`. At the end of a line that is a closing quote.
fn closing_quote(text: &str) -> Option<usize> {
    let is_escaped = |at: usize| text[..at].ends_with('\\') && !text[at + 1..].trim_start().is_empty();
    memchr::memchr_iter(b'"', text.as_bytes()).find(|&at| !is_escaped(at))
}
