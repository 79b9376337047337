//! Spells the options that a message mentions.
//!
//! The library writes an option as `` `max_rounds` ``, or with a value as `` `reg=ridge:1` ``. The command line turns
//! these into `--max-rounds` and `--reg ridge:1`, and Python into `max_rounds=` and `reg="ridge:1"`.

use std::collections::HashMap;

/// An option in a message.
pub struct Mention<'a> {
    /// With underscores.
    pub name: &'a str,
    pub value: Option<&'a str>,
    /// Whether the option is only on or off.
    #[cfg_attr(
        not(feature = "python"),
        expect(dead_code, reason = "only Python spells a switch differently")
    )]
    pub is_switch: bool,
}

pub struct Spelling {
    /// Whether each option is a switch, by name.
    options: HashMap<String, bool>,
    spell: fn(&Mention<'_>) -> String,
}

impl Spelling {
    /// For the options of these commands.
    pub fn new<'c>(
        commands: impl IntoIterator<Item = &'c clap::Command>,
        spell: fn(&Mention<'_>) -> String,
    ) -> Self {
        let options = commands.into_iter().flat_map(clap::Command::get_arguments);
        let entry = |option: &clap::Arg| (option.get_id().to_string(), !option.get_action().takes_values());
        Self { options: options.filter(|option| !option.is_positional()).map(entry).collect(), spell }
    }

    /// The message with its options spelled. What it quotes from the user's input stays as it is.
    pub fn apply(&self, message: &str) -> String {
        let (mut spelled, mut rest) = (String::new(), message);
        while let Some(start) = rest.find(['`', '"']) {
            let (mark, after) = (&rest[start..=start], &rest[start + 1..]);
            spelled += &rest[..start];
            rest = match after.split_once(mark) {
                Some((quoted, after)) if mark == "\"" => {
                    spelled.extend([mark, quoted, mark]);
                    after
                }
                Some((marked, after)) if let Some(mention) = self.mention(marked) => {
                    spelled += &(self.spell)(&mention);
                    after
                }
                _ => {
                    spelled += mark;
                    after
                }
            };
        }
        spelled + rest
    }

    fn mention<'a>(&self, marked: &'a str) -> Option<Mention<'a>> {
        let (name, value) =
            marked.split_once('=').map_or((marked, None), |(name, value)| (name, Some(value)));
        Some(Mention { name, value, is_switch: *self.options.get(name)? })
    }
}

/// A mistake that clap has found, as one line like any other error.
pub fn one_line(error: &clap::Error) -> String {
    let text = error.render().to_string();
    let lines = text
        .lines()
        .map(str::trim)
        .take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
    let line = lines.filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ");
    line.trim_start_matches("error: ").replace(" tip:", ";")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_options_outside_quotes_are_spelled() {
        let command = clap::Command::new("test").arg(clap::Arg::new("max_rounds").long("max-rounds"));
        let spelling = Spelling::new([&command], |it| format!("<{} {:?}>", it.name, it.value));
        for (message, spelled) in [
            ("raise `max_rounds`", "raise <max_rounds None>"),
            ("`max_rounds=3` or `max_rounds`.", "<max_rounds Some(\"3\")> or <max_rounds None>."),
            ("see `druid devices` or `max_rounds`", "see `druid devices` or <max_rounds None>"),
            ("the column \"`max_rounds`\" é", "the column \"`max_rounds`\" é"),
            ("a`b\".csv: `max_rounds`", "a`b\".csv: <max_rounds None>"),
        ] {
            assert_eq!(spelling.apply(message), spelled);
        }
    }
}
