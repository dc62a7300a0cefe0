//! The reader's terminal: a home folder of its own, with the programs on the `PATH`.

use std::path::Path;

use super::steps::{Commands, Step, is_address};
use crate::network::server::Watched;
use crate::support::{ENCODER, Folder};

const CRATE: &str = env!("CARGO_MANIFEST_DIR");
const SCRIPT: &str = ".script";

pub struct Shell<'a> {
    home: &'a Folder,
    /// What runs before each block. A block's `export` and `cd` lines join it, so that they last.
    set_up: String,
    /// Where `cd` has led, from the home folder.
    place: String,
}

impl<'a> Shell<'a> {
    /// The home folder gets the repository as `mpp`, and the programs as `target/release`.
    pub fn new(home: &'a Folder) -> Self {
        let programs = Path::new(ENCODER).parent().unwrap();
        std::fs::create_dir(home.path("target")).unwrap();
        std::os::unix::fs::symlink(programs, home.path("target/release")).unwrap();
        std::os::unix::fs::symlink(Path::new(CRATE).parent().unwrap(), home.path("mpp")).unwrap();
        // `bin/cargo` reads the first four, and `install.sh` takes `LIBRARY` instead of building one.
        let set_up = format!(
            "set -e -o pipefail; exec >&2; unset DESTDIR LIBDIR RGA MPP_EXACT LD_LIBRARY_PATH\n\
             export REAL_HOME=$HOME CARGO='{}' CHECKOUT='{CRATE}/..' PROFILE={}\n\
             export HOME=$PWD LIBRARY=$PWD/target/release/deps/librockchip_mpp.so\n\
             PATH='{CRATE}/tests/programs/guides/bin':$PWD/target/release:$PATH\n",
            env!("CARGO"),
            if cfg!(debug_assertions) { "dev" } else { "release" },
        );
        Self { home, set_up, place: String::new() }
    }

    /// Takes a step that ends by itself.
    pub fn follow(&mut self, step: &Step) {
        assert!(step.live().is_none(), "{step:?} needs a server");
        let commands = match step {
            Step::Save { name, text } => {
                return std::fs::write(self.home.path(&self.place).join(name), format!("{text}\n")).unwrap();
            }
            Step::Run(commands) => commands,
        };
        self.write_script(&commands.script);
        let outcome = self.home.run("bash", SCRIPT);
        assert_eq!(outcome.code, Some(0), "{}\n{}", commands.script, outcome.messages);
        commands.check_printed(&outcome.messages);
        commands.check_warnings_are_shown(&outcome.messages);
        for line in commands.script.lines().filter(|line| line.starts_with("export ") || line.starts_with("cd ")) {
            self.set_up += &format!("{line}\n");
            self.place.extend(line.strip_prefix("cd ").map(|folder| format!("{folder}/")));
        }
    }

    /// Starts one command, with each of the page's addresses replaced by one of the test's.
    pub fn start(&self, commands: &Commands, addresses: &[(&str, &str)]) -> Watched {
        assert_eq!(commands.script.lines().count(), 1, "a command that keeps running needs a block of its own");
        let words = commands.script.split(' ').map(|word| {
            let own = addresses.iter().find(|(placeholder, _)| *placeholder == word).map(|&(_, own)| own);
            assert!(own.is_some() || !is_address(word), "the test has no server for {word}");
            own.unwrap_or(word)
        });
        self.write_script(&format!("exec {}", Vec::from_iter(words).join(" ")));
        Watched::start(self.home, "bash", SCRIPT)
    }

    fn write_script(&self, commands: &str) {
        std::fs::write(self.home.path(SCRIPT), format!("{}{commands}\n", self.set_up)).unwrap();
    }
}
