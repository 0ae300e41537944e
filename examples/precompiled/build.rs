//! Compiles the grammar, so that a fault in it fails the build.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=version.red");
    let grammar = rulemill::Grammar::new(&std::fs::read_to_string("version.red")?)?;
    if let Some(finding) = grammar.check().first() {
        return Err(format!("version.red: {}", finding.message()).into());
    }
    Ok(std::fs::write(
        std::path::Path::new(&std::env::var("OUT_DIR")?).join("version.rmp"),
        grammar.save(),
    )?)
}
