//! The headers and the exports, against the interface that was measured from Rockchip's library.

use std::fmt::Write;
use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::clients::{PREFIX, compiler, facts, link, succeed};

pub const PRELUDE: &str = r#"
#include <stddef.h>
#include <stdio.h>
#include <string.h>
#include <rockchip/rk_mpi.h>
#define CHECK(condition) do { if (!(condition)) { fprintf(stderr, "%s\n", #condition); failed = 1; } } while (0)
#define SAME(a, b) CHECK(__builtin_types_compatible_p(a, b))
#define TEXT(...) #__VA_ARGS__
#define EXPANDED(...) TEXT(__VA_ARGS__)
static int failed;
"#;

/// Headers that a program includes beside `rk_mpi.h`.
const SEPARATE: [&str; 4] = ["mpp_log.h", "mpp_log_def.h", "mpp_compat.h", "rk_hdr_meta_com.h"];

pub fn entries(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flatten()
}

pub fn texts(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|text| text.as_str().unwrap()).collect()
}

fn check_structure(name: &str, structure: &Value, c: &mut String) -> std::fmt::Result {
    writeln!(c, "CHECK(sizeof({name}) == {} && _Alignof({name}) == {});", structure["size"], structure["align"])?;
    if let Some(tag) = structure["tag"].as_str() {
        writeln!(c, "SAME({name}, {} {tag});", if structure["union"] == true { "union" } else { "struct" })?;
    }
    for field in structure["fields"].as_array().unwrap() {
        let ([member, kind], offset) = ([0, 1].map(|at| field[at].as_str().unwrap()), &field[2]);
        if let (Some(lowest), Some(width)) = (field[3].as_u64(), field[4].as_u64()) {
            let (mask, is_signed) = (((1u64 << width) - 1) << lowest, u8::from(kind == "RK_S32"));
            writeln!(c, "{{ union {{ {name} value; unsigned words[sizeof({name}) / 4]; }} both = {{.words = {{0}}}};")?;
            writeln!(c, "both.value.{member}--; CHECK(both.words[{offset} / 4] == {mask});")?;
            writeln!(c, "CHECK((both.value.{member} < 0) == {is_signed}); }}")?;
        } else {
            writeln!(
                c,
                "CHECK(offsetof({name}, {member}) == {offset}); SAME(typeof((({name} *)0)->{member}), {kind});"
            )?;
        }
    }
    Ok(())
}

fn check_call_macro(name: &str, call: &Value, c: &mut String) -> std::fmt::Result {
    let parameters: Vec<_> = texts(&call["params"]).into_iter().filter(|&name| name != "...").collect();
    // Types are cast, since a type with flags is no member of the enum to C++.
    let arguments = texts(&call["with"])
        .join(", ")
        .replace("type", "(MppBufferType)(type)")
        .replace("$tag", "MODULE_TAG")
        .replace("$caller", "__func__");
    let (parameters, function) = (parameters.join(", "), call["calls"].as_str().unwrap());
    writeln!(c, "CHECK(!strcmp(EXPANDED({name}({parameters})), EXPANDED({function}({arguments}))));")
}

/// `newer` has the same header in a later release, whose constants are taken on and whose layouts are not.
pub fn check_header(header: &Value, newer: &Value, c: &mut String) -> std::fmt::Result {
    for (name, members) in entries(&header["enums"]) {
        writeln!(c, "CHECK(sizeof({name}) == 4);")?;
        for (member, value) in entries(members) {
            let later = newer["enums"][name].get(member).unwrap_or(value);
            writeln!(c, "CHECK({member} == {value} || {member} == {later});")?;
        }
    }
    for (name, value) in entries(&header["macros"]) {
        writeln!(c, "#ifndef {name}\n#error {name}\n#endif\nCHECK((unsigned)({name}) == (unsigned){value});")?;
    }
    for (name, kind) in entries(&header["typedefs"]) {
        writeln!(c, "SAME({name}, {});", kind.as_str().unwrap())?;
    }
    for (name, signature) in entries(&header["functions"]) {
        let signature = texts(signature);
        let parameters = if signature.len() > 1 { signature[1..].join(", ") } else { "void".into() };
        writeln!(c, "SAME(typeof({name}), {} ({parameters}));", signature[0])?;
        writeln!(c, "{{ void *volatile linked = {name}; CHECK(linked); }}")?;
    }
    entries(&header["format_tests"]).try_for_each(|(name, _)| writeln!(c, "(void){name}(0);"))?;
    entries(&header["call_macros"]).try_for_each(|(name, call)| check_call_macro(name, call, c))?;
    entries(&header["structs"]).try_for_each(|(name, structure)| check_structure(name, structure, c))
}

#[test]
#[ignore = "needs MPP's measured interface"]
fn constants_layouts_and_functions_are_mpps() {
    let abi: Value = serde_json::from_str(&facts("mpp-abi.json")).unwrap();
    let mut headers: Vec<_> = entries(&abi["headers"]).collect();
    headers.sort_by_key(|(name, _)| SEPARATE.contains(&name.as_str()));
    let (mut c, mut calls) = (PRELUDE.to_owned(), String::new());
    for (name, header) in headers {
        assert!(PREFIX.join("include/rockchip").join(name).exists(), "{name}");
        if SEPARATE.contains(&name.as_str()) {
            writeln!(c, "#include <rockchip/{name}>").unwrap();
        }
        let function = name.replace('.', "_");
        writeln!(c, "static void {function}(void) {{").unwrap();
        check_header(header, &abi["newer"][name], &mut c).unwrap();
        c += "}\n";
        calls += &format!("{function}();");
    }
    assert!(c.matches("CHECK(linked)").count() > 200);
    fs::write(PREFIX.join("abi.c"), format!("{c}int main(void) {{ {calls} return failed; }}")).unwrap();
    succeed(&mut Command::new(link(compiler("cc", &PREFIX).arg("abi.c"), "abi")));
}

#[test]
#[ignore = "needs a C++ compiler, pkg-config and readelf"]
fn each_header_stands_alone_in_c_and_cpp_and_the_package_has_mpps_names() {
    let headers = fs::read_dir(PREFIX.join("include/rockchip")).unwrap().map(|entry| entry.unwrap().path());
    let headers: Vec<_> = headers.collect();
    succeed(compiler("cc", &PREFIX).args(["-std=gnu99", "-Wextra", "-fsyntax-only", "-xc"]).args(&headers));
    succeed(compiler("c++", &PREFIX).args(["-std=c++11", "-Wextra", "-fsyntax-only", "-xc++"]).args(&headers));

    let text = |command: &mut Command| String::from_utf8(succeed(command).stdout).unwrap();
    let ask = |flags: &[&str]| {
        text(
            Command::new("pkg-config")
                .args(flags)
                .arg("rockchip_mpp")
                .env("PKG_CONFIG_PATH", PREFIX.join("lib/pkgconfig")),
        )
    };
    assert_eq!(ask(&["--modversion"]), "1.3.9\n");
    let library = PREFIX.join("lib/librockchip_mpp.so");
    assert!(text(Command::new("readelf").arg("-d").arg(&library)).contains("[librockchip_mpp.so.1]"));

    // Whatever is exported is declared, and with C linkage.
    let symbols = text(Command::new("nm").args(["-D", "--defined-only", "--format=just-symbols"]).arg(library));
    let includes = headers.iter().map(|header| format!("#include <{}>\n", header.file_name().unwrap().display()));
    let uses = symbols.lines().map(|name| format!("void *use_{name} = (void *)&{name};\n"));
    fs::write(PREFIX.join("all.cpp"), includes.chain(uses).collect::<String>() + "int main() {}").unwrap();
    link(compiler("c++", &PREFIX).arg("all.cpp").args(ask(&["--cflags", "--libs"]).split_whitespace()), "all");
}
