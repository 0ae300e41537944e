//! Loads the program that `build.rs` saved: `cargo run -p precompiled`

use rulemill::{Grammar, Machine};

const PROGRAM: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/version.rmp"));

fn major(version: &str) -> rulemill::Result<Option<String>> {
    Ok(Machine::new(&Grammar::load(PROGRAM)?)
        .run(version)?
        .text("major")
        .map(String::from))
}

fn main() -> rulemill::Result<()> {
    println!("{:?}", major("v12.4")?);
    Ok(())
}

#[test]
fn the_embedded_program_runs() {
    assert_eq!(major("v12.4").unwrap().as_deref(), Some("12"));
}
