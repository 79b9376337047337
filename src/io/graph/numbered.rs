//! A graph whose nodes are numbered in the order of their names.

use std::collections::HashMap;

use crate::io::text::{composed, usual_spelling};

/// Edges between the nodes 0, 1, … in the file's order, with loops and repeats.
pub(super) struct Numbered {
    pub edges: Vec<(u32, u32)>,
    pub names: Vec<String>,
}

impl Numbered {
    /// Where all names are integers, `07` and `7` are one node.
    pub fn sorted(mut self) -> Self {
        self.unify_accents();
        let values: Option<Vec<i128>> = self.names.iter().map(|name| name.parse().ok()).collect();
        let compare = |a: usize, b: usize| match &values {
            Some(values) => values[a].cmp(&values[b]),
            None => self.names[a].cmp(&self.names[b]),
        };
        let mut order: Vec<usize> = (0..self.names.len()).collect();
        order.sort_by(|&a, &b| compare(a, b));
        let (mut place, mut firsts) = (vec![0; order.len()], Vec::new());
        for same in order.chunk_by(|&a, &b| compare(a, b).is_eq()) {
            same.iter().for_each(|&node| place[node] = firsts.len() as u32);
            firsts.push(same[0]);
        }
        self.edges.iter_mut().for_each(|(a, b)| (*a, *b) = (place[*a as usize], place[*b as usize]));
        self.names = firsts.into_iter().map(|node| std::mem::take(&mut self.names[node])).collect();
        self
    }

    /// Gives one spelling to names that differ only in how their accents are encoded.
    fn unify_accents(&mut self) {
        if self.names.iter().all(|name| composed(name) == name.as_str()) {
            return;
        }
        let mut spellings: HashMap<String, String> = HashMap::new();
        for name in &self.names {
            let usual = spellings.entry(composed(name).into_owned()).or_insert_with(|| name.clone());
            *usual = usual_spelling(usual, name).to_owned();
        }
        self.names.iter_mut().for_each(|name| *name = spellings[composed(name).as_ref()].clone());
    }

    /// Keeps these nodes, and the edges among them.
    pub fn retain(&mut self, keep: impl Fn(usize) -> bool) {
        let (mut place, mut kept) = (Vec::with_capacity(self.names.len()), 0);
        self.names.retain(|_| {
            let keep = keep(place.len());
            place.push(kept);
            kept += u32::from(keep);
            keep
        });
        self.edges.retain(|&(a, b)| keep(a as usize) && keep(b as usize));
        self.edges.iter_mut().for_each(|(a, b)| (*a, *b) = (place[*a as usize], place[*b as usize]));
    }

    /// Whether the first edge could as well be a line that counts the nodes and the edges.
    pub fn starts_with_its_size(&self) -> bool {
        let value = |node: u32| self.names[node as usize].parse::<usize>().ok();
        let (nodes, edges) = (value(self.edges[0].0), value(self.edges[0].1));
        let others = self.names.len().saturating_sub(2).max(2)..=self.names.len();
        edges == Some(self.edges.len() - 1) && nodes.is_some_and(|nodes| others.contains(&nodes))
    }
}
