//! `docs/guide-porting.md`.

use super::shell::Shell;
use super::steps::{page, steps};
use crate::support::Folder;

/// The page shows what each of its programs prints, which is all the result that they have.
#[test]
#[ignore = "needs a C compiler, pkg-config and the built C library"]
fn the_guide_to_porting_can_be_followed() {
    let home = Folder::with(&[]);
    let mut shell = Shell::new(&home);
    steps(&page("docs/guide-porting.md")).iter().for_each(|step| shell.follow(step));
    for made in [".local/lib/librga.so.2", "decode", "stuck", "count/target/program"] {
        assert!(home.path(made).exists(), "{made}");
    }
}
