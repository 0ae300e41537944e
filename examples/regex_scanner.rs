//! A new kind of template pattern, from the regex crate.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Mutex;

use regex::{Regex, RegexBuilder};
use rulemill::template::{Options, Scan, Scanner, Splitter};

/// Compiles each expression the first time that it is met. One that does not compile is never found.
#[derive(Default)]
struct Regexes(Mutex<HashMap<(String, bool), Option<Regex>>>);

impl Scanner for Regexes {
    fn find(&self, scan: &Scan<'_>) -> Option<Range<usize>> {
        let mut known = self.0.lock().ok()?;
        let compile = || {
            RegexBuilder::new(scan.argument)
                .case_insensitive(scan.caseless)
                .build()
                .ok()
        };
        let regex = known
            .entry((scan.argument.into(), scan.caseless))
            .or_insert_with(compile)
            .as_ref()?;
        regex
            .find_at(scan.text, scan.from)
            .map(|found| found.range())
    }
}

fn main() -> rulemill::Result<()> {
    let options = Options::new()
        .scanner("regex", Regexes::default())
        .caseless(true);
    let template = options.compile(r"width:integer (regex '\s*(x|by)\s*') height:integer")?;
    let mut splitter = Splitter::new(&template);
    for line in ["640x480", "1920 BY 1080"] {
        println!("{:?}", splitter.split(line)?);
    }
    Ok(())
}
