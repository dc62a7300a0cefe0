//! Command lines in Rockchip's style, where a flag of several letters may have one dash, on top of `clap`.
//!
//! A flag's id is its spelling, dashes included: `matches.get_one::<PathBuf>("-slt")`.

mod values;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use mpp_core::BackendName;
use mpp_core::v4l2::DeviceInfo;
pub use values::*;

use crate::Failure;

fn named(spelling: &'static str, help: &'static str) -> Arg {
    let (arg, name) = (Arg::new(spelling).help(help), spelling.trim_start_matches('-'));
    match name.as_bytes() {
        &[letter] => arg.short(char::from(letter)),
        _ => arg.long(name),
    }
}

/// A flag that takes the next argument, such as `-w`, `-bps` or `--preset`. Its value is a `String` unless it is given
/// a `value_parser`.
pub fn flag(spelling: &'static str, value_name: &'static str, help: &'static str) -> Arg {
    named(spelling, help).value_name(value_name).allow_hyphen_values(true)
}

/// A flag whose value is a `PathBuf`.
pub fn file_flag(spelling: &'static str, help: &'static str) -> Arg {
    flag(spelling, "FILE", help).value_parser(value_parser!(PathBuf))
}

/// A flag without a value, read with `get_flag`.
pub fn switch(spelling: &'static str, help: &'static str) -> Arg {
    named(spelling, help).action(ArgAction::SetTrue)
}

/// Reads the process's arguments. For `--help` and `--version`, prints the answer and exits.
pub fn parse(command: Command) -> Result<ArgMatches, Failure> {
    let command = command
        .args_override_self(true)
        .disable_help_flag(true)
        .arg(named("--help", "Show this help").action(ArgAction::Help))
        .arg(switch("--version", "Show the version, the CPU level, the back ends and the V4L2 decoders"));
    let name = command.get_name().to_owned();
    let arguments = with_two_dashes(&command, std::env::args_os());
    let answer = match command.clone().try_get_matches_from(arguments) {
        Ok(matches) if !matches.get_flag("--version") => return Ok(matches),
        Ok(_) => {
            let (version, cpu, backends) = (env!("CARGO_PKG_VERSION"), mpp_core::cpu_level(), BackendName::list());
            let line = |found: Result<DeviceInfo, _>| match found {
                Ok(device) => format!("V4L2 decoder: {device}\n"),
                Err(error) => format!("V4L2: {error}\n"),
            };
            let devices: String = mpp_core::v4l2::devices().into_iter().map(line).collect();
            format!("{name} {version} (CPU level: {cpu}; back ends: {backends})\n{devices}")
        }
        Err(error) if !error.use_stderr() => as_spelled(&command, error.to_string()),
        Err(error) => {
            let text = as_spelled(&command, error.to_string());
            return Err(Failure::Usage(text.trim_start_matches("error: ").trim_end().to_owned()));
        }
    };
    io::stdout().write_all(answer.as_bytes()).map_err(Failure::io("write", "standard output"))?;
    std::process::exit(0)
}

/// Left alone, `clap` would read `-fps` as `-f ps`. Values stay as they are, whatever they look like.
fn with_two_dashes(command: &Command, arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut is_value = true;
    let rewrite = |argument: OsString| {
        let is_flag = !std::mem::take(&mut is_value);
        let Some(text) = argument.to_str().filter(|text| is_flag && text.starts_with('-')) else { return argument };
        let name = text.trim_start_matches('-');
        let known = command.get_arguments().find(|arg| arg.get_id().as_str().trim_start_matches('-') == name);
        is_value = known.is_some_and(|arg| arg.get_action().takes_values());
        if name.len() > 1 { format!("--{name}").into() } else { argument }
    };
    arguments.map(rewrite).collect()
}

/// Puts Rockchip's spellings back in a text of `clap`'s, keeping its columns.
fn as_spelled(command: &Command, text: String) -> String {
    let spellings = command.get_arguments().map(|arg| arg.get_id().as_str()).filter(|id| !id.starts_with("--"));
    spellings.filter(|id| id.len() > 2).fold(text, |text, id| {
        text.replace(&format!("'-{id} "), &format!("'{id} "))
            .replace(&format!("'-{id}'"), &format!("'{id}'"))
            .replace(&format!(" -{id} "), &format!("  {id} "))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_get_two_dashes_and_values_do_not() {
        let command = Command::new("x").args([flag("-i", "", ""), flag("-fps", "", ""), switch("--strict", "")]);
        let given = "x -i -fps -fps -30 --strict -oops".split(' ').map(OsString::from);
        assert_eq!(with_two_dashes(&command, given), ["x", "-i", "-fps", "--fps", "-30", "--strict", "--oops"]);
    }
}
