//! Runs and times whole processes.

use std::ffi::OsStr;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

pub const BINDERY: &str = env!("CARGO_BIN_EXE_bindery");

pub fn command<S: AsRef<OsStr>>(folder: &Path, words: &[S]) -> Command {
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).current_dir(folder);
    command
}

/// What a command prints. It must succeed.
pub fn output<S: AsRef<OsStr>>(folder: &Path, words: &[S]) -> String {
    let name = words[0].as_ref().display();
    let output = command(folder, words).output();
    let output = output
        .unwrap_or_else(|error| panic!("cannot run {name}: {error}; see docs/performance.md"));
    assert!(output.status.success(), "{name} failed: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).trim().to_owned()
}

/// The seconds that a command takes, and what it prints.
pub fn timed<S: AsRef<OsStr>>(folder: &Path, words: &[S]) -> (f64, String) {
    let start = Instant::now();
    let printed = output(folder, words);
    (start.elapsed().as_secs_f64(), printed)
}

/// Times a command whose output is not to be compared.
pub fn quietly<S: AsRef<OsStr>>(folder: &Path, words: &[S]) -> (f64, String) {
    (timed(folder, words).0, String::new())
}

/// The fastest time of each rival over so many rounds. All must print the same.
pub fn race<const N: usize>(rounds: usize, rivals: [&dyn Fn() -> (f64, String); N]) -> [f64; N] {
    let (mut fastest, mut agreed) = ([f64::INFINITY; N], None);
    for (index, rival) in (0..rounds).flat_map(|_| rivals.iter().enumerate()) {
        let (seconds, printed) = rival();
        assert_eq!(*agreed.get_or_insert_with(|| printed.clone()), printed, "the outputs differ");
        fastest[index] = fastest[index].min(seconds);
    }
    fastest
}

/// The peak resident memory of a command, in megabytes.
pub fn peak_megabytes(folder: &Path, words: &[&str]) -> f64 {
    output(folder, &[&["time", "-f", "%M", "-o", "peak.txt"], words].concat());
    let kibibytes = std::fs::read_to_string(folder.join("peak.txt")).unwrap();
    kibibytes.trim().parse::<f64>().unwrap() * 1024.0 / 1e6
}

pub fn write(folder: &Path, file: &str, text: &str) {
    let path = folder.join(file);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(path, text).unwrap();
}

pub fn table(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}
