//! librga: its headers and exports against the measured interface, and its clients.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::abi::{PRELUDE, check_header, entries, texts};
use crate::clients::{Client, PREFIX, compiler, facts, link, succeed};

fn text(command: &mut Command) -> String {
    String::from_utf8(succeed(command).stdout).unwrap()
}

fn symbols(flags: &[&str], file: &str) -> BTreeSet<String> {
    let listing = text(Command::new("nm").args(flags).arg("--format=just-symbols").arg(PREFIX.join(file)));
    listing.lines().map(String::from).collect()
}

#[test]
fn video_is_scaled_and_overlaid_by_descriptor() {
    Client::new("rga_video").run_quietly(&[]);
}

#[test]
fn formats_rotations_colours_and_blends_give_the_right_values() {
    Client::new("rga_values").run_quietly(&[]);
}

#[test]
fn im2d_works_from_c() {
    Client::new("rga_letterbox").run_quietly(&[]);
}

#[test]
fn each_refusal_has_its_code_and_one_line_with_the_cause() {
    let outcome = Client::new("rga_misuse").run(&[]);
    assert_eq!(outcome.log.lines().count(), outcome.records.len(), "{}", outcome.log);
    for (line, words) in outcome.log.lines().zip(outcome.records) {
        let words = String::from_utf8(words).unwrap();
        assert!(line.starts_with("rga: ") && line.contains(&words), "{line:?} lacks {words:?}");
    }
}

#[test]
#[ignore = "needs valgrind and a C++ compiler"]
fn cycles_stay_flat() {
    for name in ["rga_video", "rga_values", "rga_letterbox", "rga_overloads", "rga_misuse"] {
        Client::new(name).under_valgrind(100, &[]);
    }
}

#[test]
#[ignore = "needs librga's measured interface and a C++ compiler"]
fn constants_layouts_and_symbols_are_librgas() {
    let mut abi: Value = serde_json::from_str(&facts("rga-abi.json")).unwrap();
    let enums = abi["headers"]["rga.h"]["enums"].as_object_mut().unwrap();
    let unnamed = enums.remove("(unnamed)").unwrap();
    enums.insert("int".into(), unnamed);

    let (mut includes, mut c, mut cpp) = (String::new(), String::new(), String::new());
    let (mut plain, mut mangled) = (BTreeSet::new(), BTreeSet::new());
    for (name, header) in abi["headers"].as_object_mut().unwrap() {
        writeln!(includes, "#include <rga/{name}>").unwrap();
        // The clients try what these do.
        header.as_object_mut().unwrap().remove("call_macros");
        check_header(header, &Value::Null, &mut c).unwrap();
        for (name, tag) in entries(&header["enum_tags"]) {
            writeln!(c, "SAME({name}, enum {});", tag.as_str().unwrap()).unwrap();
        }
        plain.extend(entries(&header["functions"]).map(|(name, _)| name.clone()));
        for (symbol, signature) in entries(&header["cxx_functions"]) {
            let signature = texts(signature);
            let parameters: Vec<_> = signature[2..].iter().map(|one| one.split(" = ").next().unwrap()).collect();
            writeln!(cpp, "{} (*use{symbol})({}) = {};", signature[1], parameters.join(", "), signature[0]).unwrap();
            mangled.insert(symbol.clone());
        }
    }
    assert!(plain.len() > 20 && mangled.len() > 15);
    assert_eq!(symbols(&["-D", "--defined-only"], "lib/librga.so"), &plain | &mangled);

    fs::write(PREFIX.join("rga_abi.c"), format!("{PRELUDE}{includes}int main(void) {{ {c} return failed; }}")).unwrap();
    succeed(&mut Command::new(link(compiler("cc", &PREFIX).arg("rga_abi.c"), "rga_abi")));
    fs::write(PREFIX.join("rga_abi.cpp"), includes + &cpp).unwrap();
    succeed(compiler("c++", &PREFIX).args(["-c", "rga_abi.cpp"]));
    assert_eq!(symbols(&["--undefined-only"], "rga_abi.o"), mangled);
}

#[test]
#[ignore = "needs a C++ compiler, pkg-config and readelf"]
fn each_header_stands_alone_in_c_and_cpp_and_the_package_has_librgas_names() {
    let headers = fs::read_dir(PREFIX.join("include/rga")).unwrap().map(|entry| entry.unwrap().path());
    let headers: Vec<_> = headers.collect();
    succeed(compiler("cc", &PREFIX).args(["-std=c99", "-Wextra", "-fsyntax-only", "-xc"]).args(&headers));
    succeed(compiler("c++", &PREFIX).args(["-std=c++11", "-Wextra", "-fsyntax-only", "-xc++"]).args(&headers));

    let mut ask = Command::new("pkg-config");
    ask.args(["--cflags", "--libs", "librga = 2.2.0"]).env("PKG_CONFIG_PATH", PREFIX.join("lib/pkgconfig"));
    let program = "#include <rga/RgaApi.h>\n#include \"im2d.h\"\nint main(void) { return c_RkRgaInit(); }";
    fs::write(PREFIX.join("rga_least.c"), program).unwrap();
    succeed(
        Command::new("cc")
            .current_dir(&*PREFIX)
            .args(["rga_least.c", "-orga_least"])
            .args(text(&mut ask).split_whitespace()),
    );
    assert!(text(Command::new("readelf").arg("-d").arg(PREFIX.join("rga_least"))).contains("[librga.so.2]"));
}
