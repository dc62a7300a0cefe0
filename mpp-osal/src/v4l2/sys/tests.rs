use std::collections::HashSet;
use std::io::Write;
use std::process::{Command, Stdio};

use super::{CONSTANTS, STRUCTURES};

pub struct Structure {
    pub keyword: &'static str,
    pub name: &'static str,
    pub size: usize,
    /// The name, offset and size of each.
    pub fields: &'static [(&'static str, usize, usize)],
}

#[test]
fn no_payload_of_a_control_has_padding() {
    let payloads: Vec<_> =
        STRUCTURES.iter().filter(|it| it.name.contains("h264") || it.name.contains("hevc")).collect();
    assert_eq!(payloads.len(), 18);
    for Structure { name, size, fields, .. } in payloads {
        assert_eq!(fields.iter().map(|field| field.2).sum::<usize>(), *size, "{name}");
    }
}

fn compile(flags: &[&str], source: &str) -> String {
    let mut command = Command::new("cc");
    let mut cc = command.args(flags).args(["-xc", "-"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let source = format!("#include <stddef.h>\n#include <linux/videodev2.h>\n#include <linux/media.h>\n{source}");
    cc.stdin.take().unwrap().write_all(source.as_bytes()).unwrap();
    let output = cc.wait_with_output().unwrap();
    assert!(output.status.success(), "the C compiler disagrees");
    String::from_utf8(output.stdout).unwrap()
}

/// Older headers lack some names, which are left out. `CPATH` chooses other headers.
#[test]
#[ignore = "needs a C compiler and the headers of Linux 6.1 or later"]
fn every_number_size_and_offset_is_that_of_the_c_headers() {
    let headers = compile(&["-E", "-dD"], "");
    let words = |text: &str| -> HashSet<String> {
        text.split(|it: char| !it.is_alphanumeric() && it != '_').map(str::to_owned).collect()
    };
    let known = words(&headers);
    let constants = CONSTANTS.iter().filter(|(name, _)| known.contains(*name));
    let mut claims: Vec<_> = constants.map(|(name, value)| format!("(unsigned)({name}) == {value}u")).collect();
    for Structure { keyword, name, size, fields } in STRUCTURES {
        let Some((_, rest)) = headers.split_once(&format!("{keyword} {name} {{")) else { continue };
        let members = words(rest.split("\n}").next().unwrap());
        // This one has grown since Linux 6.1, inside a union that has not.
        if *name != "v4l2_meta_format" {
            claims.push(format!("sizeof({keyword} {name}) == {size}"));
        }
        for (field, offset, _) in *fields {
            let field = field.trim_end_matches('_');
            // Newer fields are taken from the reserved ones.
            if members.contains(field) && !field.starts_with("reserved") {
                claims.push(format!("offsetof({keyword} {name}, {field}) == {offset}"));
            }
        }
    }
    assert!(claims.len() > 650, "only {} names were found", claims.len());
    let source: String = claims.iter().map(|claim| format!("_Static_assert({claim}, \"{claim}\");\n")).collect();
    compile(&["-fsyntax-only"], &source);
}
