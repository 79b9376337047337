//! Turns the files in `shaders/` into plain WGSL for one job.
//!
//! - `#include "path"` inserts a file, the first time only.
//! - `#if FLAG`, `#if !FLAG`, `#else` and `#endif` keep or drop lines.
//! - `@unroll for i in A..B { … }` repeats its body with `i` as a constant. Private arrays then have
//!   constant indices and stay in registers on every driver, whatever its own taste for unrolling.
//!   A bound joins integers, constants and outer counters by `+`, `-`, `*` and `/`, or is the
//!   `min(…, …)` of two such.

use std::collections::HashSet;
use std::fmt::Write;

macro_rules! embed {
    ($($name:literal)*) => {
        [$((concat!($name, ".wgsl"), include_str!(concat!("../../../shaders/", $name, ".wgsl")))),*]
    };
}

const FILES: &[(&str, &str)] = &embed! {
    "anchor" "bandwidth" "combine" "dual" "fold" "gather" "gradient" "hessian" "multiply_add" "primal"
    "spread"
    "common/anchors" "common/bfgs" "common/board" "common/cascade" "common/cautious" "common/compression"
    "common/coupled_prox" "common/deviation" "common/dual_step" "common/duals" "common/edge_lists" "common/edges"
    "common/elementary" "common/enlist" "common/exchange" "common/gathered" "common/hash" "common/hub_chunk"
    "common/iterate" "common/lbfgs" "common/lists" "common/loss" "common/neighbours"
    "common/local_due" "common/local_edges" "common/local_matrices" "common/local_record"
    "common/objective" "common/operands" "common/outbox" "common/packed" "common/path" "common/peers"
    "common/prelude" "common/program_round" "common/schedule" "common/secant" "common/state"
    "common/symmetric" "common/table" "common/tableau" "common/team" "common/triangle"
    "newton/blocked_cholesky" "newton/elimination" "newton/lanes" "newton/pivot" "newton/split" "newton/team"
    "newton/thread" "newton/tile"
    "rows/chunks" "rows/data" "rows/gradient_lanes" "rows/gradient_team" "rows/interleaved" "rows/minibatch"
    "local/advance" "local/dual" "local/gather" "local/revise" "local/search" "local/step"
    "program/mix" "program/mix_hubs" "program/pass"
    "common/krylov" "common/quantize" "common/slots" "common/sparse_operands" "common/whole_vector"
    "sparse/compress" "sparse/draw" "sparse/lbfgs" "sparse/map" "sparse/product" "sparse/solve_start"
    "sparse/solve_step" "sparse/spread" "sparse/weigh"
    "upkeep/add_parts" "upkeep/clear" "upkeep/copy" "upkeep/keep_matrix" "upkeep/multiply" "upkeep/products"
    "upkeep/row_products" "upkeep/shifts" "upkeep/slopes" "upkeep/square" "upkeep/start_model"
    "upkeep/sweep" "upkeep/trace" "upkeep/weigh"
};

/// What a kernel is specialised for.
pub(super) struct Definitions {
    pub flags: Vec<(&'static str, bool)>,
    pub constants: Vec<(&'static str, usize)>,
    pub reals: Vec<(&'static str, f64)>,
}

impl Definitions {
    /// The WGSL of a kernel's file. It defines only the constants that it uses, so that jobs which
    /// differ in the others share one compiled kernel.
    ///
    /// # Panics
    /// On a mistake in an embedded file. No user's text comes through here.
    pub fn expand(&self, kernel: &str) -> String {
        let mut text = String::new();
        self.include(&format!("{kernel}.wgsl"), &mut Vec::new(), &mut text);
        let mut source = unroll(&text, &self.constants);
        let words: HashSet<&str> = text.split(ends_word).collect();
        for (name, value) in self.constants.iter().filter(|(name, _)| words.contains(name)) {
            let _ = writeln!(source, "const {name} = {value}u;");
        }
        for (name, value) in self.reals.iter().filter(|(name, _)| words.contains(name)) {
            let _ = writeln!(source, "const {name}: real = {value:?};");
        }
        source
    }

    fn include(&self, path: &str, seen: &mut Vec<&'static str>, text: &mut String) {
        let (path, file) = FILES.iter().find(|(name, _)| *name == path).expect("an embedded file");
        if seen.contains(path) {
            return;
        }
        seen.push(path);
        let mut conditions = Vec::new();
        for line in file.lines() {
            let code = line.split("//").next().unwrap_or_default().trim();
            match code.split_once(' ').unwrap_or((code, "")) {
                ("#if", flag) => conditions.push(self.holds(flag)),
                ("#else", _) => *conditions.last_mut().expect("an open #if") ^= true,
                ("#endif", _) => drop(conditions.pop()),
                _ if code.is_empty() || conditions.contains(&false) => {}
                ("#include", path) => self.include(path.trim_matches('"'), seen, text),
                _ => text.extend([code, "\n"]),
            }
        }
    }

    fn holds(&self, condition: &str) -> bool {
        let name = condition.trim_start_matches('!');
        let (_, set) = self.flags.iter().find(|(flag, _)| *flag == name).expect("a known flag");
        *set == (name == condition)
    }
}

fn ends_word(c: char) -> bool {
    !c.is_alphanumeric() && c != '_'
}

/// Renames the helpers that a custom loss declares, which might clash with a kernel's own names.
pub(super) fn set_apart(wgsl: &str) -> String {
    let code: Vec<&str> = wgsl.lines().map(|line| line.split("//").next().unwrap_or_default()).collect();
    let code = code.join("\n");
    let words: Vec<&str> = code.split(ends_word).filter(|word| !word.is_empty()).collect();
    let declares = |pair: &&[&str]| matches!(pair[0], "fn" | "const" | "struct" | "alias");
    let own: Vec<&str> = words.windows(2).filter(declares).map(|pair| pair[1]).collect();
    let mut renamed = String::new();
    for piece in code.split_inclusive(ends_word) {
        let word = piece.trim_end_matches(ends_word);
        if own.contains(&word) && word != "loss_derivatives" && !renamed.ends_with('.') {
            renamed += "custom_";
        }
        renamed += piece;
    }
    renamed
}

fn unroll<'a>(mut text: &'a str, known: &[(&'a str, usize)]) -> String {
    let mut source = String::new();
    while let Some((before, rest)) = text.split_once("@unroll for ") {
        let (head, rest) = rest.split_once('{').expect("a loop body");
        let (counter, range) = head.split_once(" in ").expect("a counter");
        let (start, end) = range.split_once("..").expect("a range");
        let (body, after) = split_block(rest);
        source.push_str(before);
        for value in evaluate(start, known)..evaluate(end, known) {
            let body = unroll(body, &[&[(counter, value)], known].concat());
            let _ = writeln!(source, "{{ const {counter} = {value}u; {body} }}");
        }
        text = after;
    }
    source + text
}

/// Splits the text after an opening brace at the brace that closes it.
fn split_block(text: &str) -> (&str, &str) {
    let mut depth = 1;
    let end = text.find(|c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        depth == 0
    });
    let end = end.expect("a closing brace");
    (&text[..end], &text[end + 1..])
}

fn evaluate(bound: &str, known: &[(&str, usize)]) -> usize {
    let bound = bound.trim();
    if let Some(pair) = bound.strip_prefix("min(").and_then(|rest| rest.strip_suffix(')')) {
        let (a, b) = pair.split_once(',').expect("two bounds");
        return evaluate(a, known).min(evaluate(b, known));
    }
    let Some(at) = bound.rfind(['+', '-']).or(bound.rfind(['*', '/'])) else {
        let value = known.iter().find(|(name, _)| *name == bound).map(|(_, value)| *value);
        return value.or(bound.parse().ok()).expect("a known bound");
    };
    let (a, b) = (evaluate(&bound[..at], known), evaluate(&bound[at + 1..], known));
    match &bound[at..=at] {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        _ => a / b,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_inner_loop_may_depend_on_an_outer_counter() {
        let source =
            unroll("a @unroll for i in 0..D { @unroll for j in i+1..D { if x { f(); } } } z", &[("D", 3)]);
        assert_eq!(source.matches("if x { f(); }").count(), 3);
        assert_eq!(source.matches("const j = 2u;").count(), 2);
        assert!(source.starts_with("a {") && source.ends_with(" z"));
    }

    #[test]
    fn bounds_follow_the_usual_precedence() {
        let bounds = ["D/4+1", "2+3*D", "D-2-3", "D*3/2", "min(4*D, D + 1)"];
        assert_eq!(bounds.map(|bound| evaluate(bound, &[("D", 7)])), [2, 23, 2, 10, 8]);
    }
}
