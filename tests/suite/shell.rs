//! Running the command.

use std::io::Write;
use std::process::{Command, Stdio};

pub struct Ran {
    pub status: i32,
    pub bytes: Vec<u8>,
    pub out: String,
    pub err: String,
}

pub fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rulemill"));
    command
        .args(arguments)
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

pub fn rulemill(arguments: &[&str], input: impl AsRef<[u8]>) -> Ran {
    let (mut child, input) = (command(arguments).spawn().unwrap(), input.as_ref().to_vec());
    let mut stdin = child.stdin.take().unwrap();
    // A command that refuses its arguments reads nothing.
    std::thread::spawn(move || stdin.write_all(&input));
    let output = child.wait_with_output().unwrap();
    let [out, err] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes).into_owned());
    Ran {
        status: output.status.code().unwrap(),
        bytes: output.stdout,
        out,
        err,
    }
}

impl Ran {
    #[track_caller]
    pub fn gives(&self, status: i32, out: &str) -> &Ran {
        assert_eq!((self.status, &*self.out), (status, out), "{}", self.err);
        self
    }

    #[track_caller]
    pub fn says(&self, parts: &[&str]) -> &Ran {
        parts
            .iter()
            .for_each(|part| assert!(self.err.contains(part), "{part:?} is not in\n{}", self.err));
        self
    }
}

/// A folder that is removed when it is dropped.
pub struct Folder(pub tempfile::TempDir);

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    /// Writes a file, and gives its path.
    pub fn file(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        let path = self.0.path().join(name);
        std::fs::write(&path, contents).unwrap();
        path.display().to_string()
    }
}
