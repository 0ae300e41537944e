//! The `console` blocks of the manual are run, in order, and must print what they show. Its Rust is in the doctests.

use std::path::Path;
use std::process::Command;

use crate::shell::Folder;

/// The commands of a page, each with what it prints. A `red` block that begins with `; file.red` is saved first.
fn commands(page: &str) -> Vec<(String, String)> {
    let mut commands: Vec<(String, String)> = Vec::new();
    for (language, body) in page
        .split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.split_once('\n'))
    {
        if let Some(name) = body
            .lines()
            .next()
            .and_then(|line| line.strip_prefix("; "))
            .filter(|name| language == "red" && name.ends_with(".red"))
        {
            commands.push((format!("cat > {name} <<'END'\n{body}END"), String::new()));
        }
        for line in body.lines().filter(|_| language == "console") {
            match line.strip_prefix("$ ") {
                Some(command) => commands.push((command.into(), String::new())),
                None => {
                    commands
                        .last_mut()
                        .expect("a block begins with a command")
                        .1 += &format!("{line}\n")
                }
            }
        }
    }
    commands
}

#[test]
fn the_manual_s_commands_print_what_it_shows() {
    let (root, binary) = (
        Path::new(env!("CARGO_MANIFEST_DIR")),
        Path::new(env!("CARGO_BIN_EXE_rulemill")),
    );
    let path = format!(
        "{}:{}",
        binary.parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let pages = std::fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain(["README.md", "ARCHITECTURE.md"].map(|name| root.join(name)));
    let (mut count, mut faults) = (0, Vec::new());
    for page in pages.filter(|page| page.extension().is_some_and(|extension| extension == "md")) {
        let folder = Folder::new();
        std::os::unix::fs::symlink(root.join("examples"), folder.0.path().join("examples"))
            .unwrap();
        for (command, shown) in commands(&std::fs::read_to_string(&page).unwrap()) {
            let output = Command::new("sh")
                .args(["-c", &format!("exec 2>&1\n{command}")])
                .env("PATH", &path)
                .current_dir(folder.0.path())
                .output()
                .unwrap();
            let printed = String::from_utf8_lossy(&output.stdout);
            if !printed.lines().map(str::trim_end).eq(shown.lines()) {
                faults.push(format!("{}: $ {command}\n{printed}", page.display()));
            }
            count += 1;
        }
    }
    assert!(
        faults.is_empty() && count > 20,
        "of {count} commands:\n{}",
        faults.join("\n")
    );
}
