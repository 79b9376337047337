//! The command line's options as Python's keywords.

use std::any::TypeId;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::LazyLock;

use clap::{Arg, ArgAction, Args, Command};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::frontend::compare::CompareArgs;
use crate::frontend::job::JobArgs;
use crate::frontend::solve::SolveArgs;
use crate::frontend::spelling::{Mention, Spelling, one_line};
use crate::{Error, Result};

/// Spells options as keywords.
pub fn keywords() -> &'static Spelling {
    static KEYWORDS: LazyLock<Spelling> =
        LazyLock::new(|| Spelling::new(&[parser::<SolveArgs>(), parser::<CompareArgs>()], keyword));
    &KEYWORDS
}

fn keyword(&Mention { name, value, is_switch }: &Mention<'_>) -> String {
    let is_number = |value: &str| value.parse::<u64>().is_ok_and(|number| number.to_string() == value);
    match value {
        None if is_switch => format!("{name}=True"),
        None => format!("{name}="),
        Some("yes") => format!("{name}=True"),
        Some("no") => format!("{name}=False"),
        Some(value) if is_number(value) => format!("{name}={value}"),
        Some(value) => format!("{name}={value:?}"),
    }
}

fn parser<A: Args>() -> Command {
    let mut parser = A::augment_args(Command::new("druid").no_binary_name(true).disable_help_flag(true));
    parser.build();
    parser
}

pub fn parse<A: Args>(arguments: Vec<OsString>) -> Result<A> {
    let mut parser = parser::<A>();
    let parsed = parser.try_get_matches_from_mut(arguments).and_then(|matches| A::from_arg_matches(&matches));
    parsed.map_err(|error| {
        let mention = |message: String, option: &Arg| {
            let mention = if option.is_positional() { "X".into() } else { format!("`{}`", option.get_id()) };
            message
                .replace(&format!("'{option}'"), &mention)
                .replace(&format!(" {option}"), &format!(" {mention}"))
        };
        Error::Invalid(parser.get_arguments().fold(one_line(&error), mention))
    })
}

/// What the package needs to know of an option to check its value, pass it on and document it.
#[derive(IntoPyObject)]
pub struct Description {
    name: String,
    aliases: Vec<String>,
    flag: String,
    kind: &'static str,
    takes_list: bool,
    /// Such as `auto|f32|f64`.
    placeholder: Option<String>,
    default: Option<String>,
    help: String,
}

/// The options of `solve`, `compare` or `Network`.
#[pyfunction]
pub fn describe_options(function: &str) -> PyResult<Vec<Description>> {
    let parser = match function {
        "solve" => parser::<SolveArgs>(),
        "compare" => parser::<CompareArgs>(),
        "Network" => parser::<JobArgs>(),
        _ => return Err(PyValueError::new_err(format!("{function} has no options"))),
    };
    Ok(parser.get_arguments().filter_map(describe).collect())
}

/// Nothing for the data, which is no keyword.
fn describe(option: &Arg) -> Option<Description> {
    let parses_to = |types: &[TypeId]| types.iter().any(|&id| option.get_value_parser().type_id() == id);
    let kind = match option.get_action() {
        ArgAction::SetTrue => "switch",
        _ if parses_to(&[TypeId::of::<bool>()]) => "boolean",
        _ if parses_to(&[TypeId::of::<u32>(), TypeId::of::<u64>(), TypeId::of::<usize>()]) => "count",
        _ if parses_to(&[TypeId::of::<f64>()]) => "number",
        _ if parses_to(&[TypeId::of::<PathBuf>()]) => "path",
        _ => "text",
    };
    let defaults = option.get_default_values().iter().map(|value| value.to_string_lossy().into_owned());
    Some(Description {
        name: option.get_id().to_string(),
        aliases: option
            .get_all_aliases()
            .into_iter()
            .flatten()
            .map(|alias| alias.replace('-', "_"))
            .collect(),
        flag: format!("--{}", option.get_long()?),
        kind,
        takes_list: matches!(option.get_action(), ArgAction::Append),
        placeholder: option.get_value_names().and_then(<[_]>::first).map(ToString::to_string),
        default: defaults.reduce(|all, next| all + "," + &next),
        help: keywords().apply(&option.get_help().map(ToString::to_string).unwrap_or_default()),
    })
}
