//! The blocks of a page, as steps to follow.
//!
//! | Block | Meaning |
//! | --- | --- |
//! | `sh`, or indented | Commands, which must succeed and give no warning that the page does not show |
//! | `text` | Lines that the commands before it print. With `text figures-vary`, the numbers are examples. |
//! | `rust`, `c`, `toml` | A file to save, whose first line is a comment with its name |

/// What the pages call the reader's camera.
pub const CAMERA: &str = "rtsp://user:password@camera/main";

#[derive(Debug)]
pub enum Step {
    Save { name: String, text: String },
    Run(Commands),
}

#[derive(Debug, Default)]
pub struct Commands {
    pub script: String,
    shown: String,
    figures_vary: bool,
    may_warn: bool,
}

/// A page of the repository.
pub fn page(name: &str) -> String {
    std::fs::read_to_string(format!("{}/../{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The kind and the text of each block.
fn blocks(markdown: &str) -> Vec<(&str, String)> {
    let (mut lines, mut blocks) = (markdown.lines().peekable(), Vec::new());
    while let Some(line) = lines.next() {
        if let Some(kind) = line.trim_start().strip_prefix("```") {
            let inside = lines.by_ref().take_while(|line| line.trim_start() != "```");
            blocks.push((kind, Vec::from_iter(inside).join("\n")));
        } else if line.starts_with("    ") {
            let rest = std::iter::from_fn(|| lines.next_if(|line| line.starts_with("    ")));
            blocks.push(("sh", Vec::from_iter([line].into_iter().chain(rest).map(str::trim_start)).join("\n")));
        }
    }
    blocks
}

/// Every block becomes part of a step, so that none can go untested.
pub fn steps(markdown: &str) -> Vec<Step> {
    let mut steps = Vec::new();
    for (kind, text) in blocks(markdown) {
        match (kind, steps.last_mut()) {
            ("sh", _) => steps.push(Step::Run(Commands::new(&text))),
            ("text" | "text figures-vary", Some(Step::Run(commands))) if commands.shown.is_empty() => {
                (commands.shown, commands.figures_vary) = (text, kind != "text")
            }
            ("rust" | "c" | "toml", _) => {
                let name = text.lines().next().and_then(|line| line.strip_prefix("// ").or(line.strip_prefix("# ")));
                steps.push(Step::Save { name: name.expect("the first line names the file").into(), text });
            }
            _ => panic!("nothing would test this block of the kind {kind:?}:\n{text}"),
        }
    }
    steps
}

/// The commands of the block after this sentence, one by one. Nothing shows what they print, so they may warn.
pub fn commands_after(markdown: &str, sentence: &str) -> Vec<Step> {
    let rest = markdown.split_once(sentence).unwrap_or_else(|| panic!("{sentence:?} is missing")).1;
    let lines = blocks(rest).swap_remove(0).1;
    lines.lines().map(|line| Step::Run(Commands { may_warn: true, ..Commands::new(line) })).collect()
}

/// Whether it has something in it that is the reader's own, and that a test must replace: a URL, a port or a device.
pub fn is_address(text: &str) -> bool {
    let is_port = |(host, port): (&str, &str)| host.contains(char::is_alphabetic) && port.parse::<u16>().is_ok();
    text.contains("://")
        || text.contains("/dev/")
        || text.split_whitespace().filter_map(|word| word.split_once(':')).any(is_port)
}

impl Step {
    /// Its commands, if they read a camera, and so run until they are stopped.
    pub fn live(&self) -> Option<&Commands> {
        if let Self::Run(commands) = self { Some(commands).filter(|it| is_address(&it.script)) } else { None }
    }
}

impl Commands {
    fn new(script: &str) -> Self {
        Self { script: script.into(), ..Self::default() }
    }

    /// A line as it is compared.
    fn shape(&self, line: &str) -> String {
        if !self.figures_vary {
            return line.into();
        }
        line.replace("kbit/s", "Mbit/s").replace(|letter: char| letter.is_ascii_digit() || letter == '.', "")
    }

    /// Checks that the lines which the page shows were printed, in their order.
    pub fn check_printed(&self, printed: &str) {
        let mut lines = printed.lines().map(|line| self.shape(line));
        for shown in self.shown.lines() {
            assert!(
                lines.any(|line| line == self.shape(shown)),
                "{}\ndid not print {shown:?}:\n{printed}",
                self.script
            );
        }
    }

    pub fn check_warnings_are_shown(&self, printed: &str) {
        let is_shown = |line| self.may_warn || self.shown.lines().any(|shown| self.shape(shown) == self.shape(line));
        assert!(printed.lines().filter(|line| line.starts_with("warning")).all(is_shown), "{}\n{printed}", self.script);
    }
}
