//! Compiles the variadic log functions, names the library, and gives Rust the constants of the C headers.

use std::error::Error;
use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

/// The enums whose names appear in log lines, and the table that each becomes.
const NAMED: [(&str, &str); 3] = [("MpiCmd", "COMMANDS"), ("MppCodingType", "CODINGS"), ("MppMetaKey", "META_KEYS")];

/// The variadic functions that are exported, and their names in `log.c`.
const VARIADIC: [(&str, &str); 3] =
    [("_mpp_log_l", "mpp_variadic_log_at"), ("_mpp_log", "mpp_variadic_info"), ("_mpp_err", "mpp_variadic_error")];

/// Reads `NAME = NUMBER,` or `#define NAME NUMBER`.
fn constant(line: &str) -> Option<(&str, i32)> {
    let (name, rest) = line.trim().trim_start_matches("#define ").split_once(' ')?;
    let number = rest.trim_start_matches("= ").split(',').next()?;
    let value = match number.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok()?.cast_signed(),
        None => number.parse().ok()?,
    };
    (!name.contains('(')).then_some((name, value))
}

fn constants(header: &str, out: &mut String) -> std::fmt::Result {
    let mut members = Vec::new();
    for line in header.lines() {
        if let Some((name, value)) = constant(line) {
            writeln!(out, "pub const {name}: i32 = {value};")?;
            members.push((value, name));
        } else if line.starts_with("typedef enum") {
            members.clear();
        } else if let Some((_, table)) = NAMED.iter().find(|(name, _)| line == format!("}} {name};")) {
            writeln!(out, "pub const {table}: Names = Names(&{members:?});")?;
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=include");
    println!("cargo::rerun-if-changed=src/support/log.c");
    // The pool's threads outlive every context, so `dlclose` must leave their code in place.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,librockchip_mpp.so.1,-z,nodelete");
    cc::Build::new().include("include/rockchip").file("src/support/log.c").try_compile("mpp_log")?;
    for (exported, own) in VARIADIC {
        println!("cargo::rustc-cdylib-link-arg=-Wl,--defsym={exported}={own}");
    }

    let mut headers =
        fs::read_dir("include/rockchip")?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
    headers.sort();
    let mut source = String::new();
    for header in headers {
        constants(&fs::read_to_string(header)?, &mut source)?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("constants.rs"), source)?)
}
