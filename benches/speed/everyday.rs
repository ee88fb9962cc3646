//! Everyday programs against their twins in Python, in time, peak memory and growth.
//!
//! Each reads its standard input, which `benches/programs/inputs.py` makes beforehand.

use std::fs::{self, File};
use std::path::Path;

use crate::measure::{BINDERY, command, table};

const ROUNDS: usize = 3;
/// Ten times their input would pass a limit, so their growth is taken from a tenth of it.
const NEAR_A_LIMIT: [&str; 2] = ["cipher", "json_report"];

/// The least that a command took in any round.
#[derive(Clone, Copy)]
struct Cost {
    /// In the process and in the system for it.
    cpu_seconds: f64,
    megabytes: f64,
}

pub fn run() {
    let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/programs");
    let files = fs::read_dir(sources.join("everyday")).unwrap().map(|entry| entry.unwrap().path());
    let mut names =
        Vec::from_iter(files.map(|path| path.file_stem().unwrap().display().to_string()));
    names.sort();
    names.dedup();

    table(&[
        "Program",
        "Seconds",
        "Against Python",
        "MB",
        "Python's MB",
        "Growth",
        "Python's growth",
    ]);
    let mut sum_of_logarithms = 0.0;
    for name in &names {
        let [ours, python] = costs(&sources, name, "1", ROUNDS);
        let (smaller, larger) = match NEAR_A_LIMIT.contains(&name.as_str()) {
            true => (costs(&sources, name, "0.1", ROUNDS), [ours, python]),
            false => ([ours, python], costs(&sources, name, "10", 1)),
        };
        let ratio = ours.cpu_seconds / python.cpu_seconds;
        sum_of_logarithms += ratio.ln();
        println!(
            "| {name} | {:.3} | {ratio:.2} | {:.0} | {:.0} | {:.1} | {:.1} |",
            ours.cpu_seconds,
            ours.megabytes,
            python.megabytes,
            larger[0].cpu_seconds / smaller[0].cpu_seconds,
            larger[1].cpu_seconds / smaller[1].cpu_seconds,
        );
    }
    let mean = (sum_of_logarithms / names.len() as f64).exp();
    println!("| **geometric mean** | | **{mean:.2}** | | | | |");
}

/// Of the program and of its twin, which must print the same.
fn costs(sources: &Path, name: &str, scale: &str, rounds: usize) -> [Cost; 2] {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let input = File::create(folder.join("input.txt")).unwrap();
    let made = command(sources, &["python3", "inputs.py", name, scale]).stdout(input).status();
    assert!(made.unwrap().success(), "no input for {name}");
    for extension in ["bind", "py"] {
        let source = sources.join(format!("everyday/{name}.{extension}"));
        fs::copy(source, folder.join(format!("program.{extension}"))).unwrap();
    }

    let rivals: [&[&str]; 2] = [&[BINDERY, "run", "program.bind"], &["python3", "program.py"]];
    let mut least = [Cost { cpu_seconds: f64::INFINITY, megabytes: f64::INFINITY }; 2];
    for _ in 0..rounds {
        let runs = rivals.map(|words| measure(folder, words));
        assert!(runs[0].1 == runs[1].1, "the outputs of {name} differ");
        for (least, (cost, _)) in least.iter_mut().zip(runs) {
            least.cpu_seconds = least.cpu_seconds.min(cost.cpu_seconds);
            least.megabytes = least.megabytes.min(cost.megabytes);
        }
    }
    least
}

/// Also gives what the command prints.
fn measure(folder: &Path, words: &[&str]) -> (Cost, Vec<u8>) {
    // GNU time gives only hundredths of a second, and bash's `times` gives no memory.
    let script = r#"command time -f %M -o peak.txt "$@" < input.txt && times > times.txt"#;
    let output =
        command(folder, &[&["bash", "-c", script, "bash"], words].concat()).output().unwrap();
    assert!(output.status.success(), "{words:?}: {}", String::from_utf8_lossy(&output.stderr));
    let read = |file| fs::read_to_string(folder.join(file)).unwrap();
    let kibibytes: f64 = read("peak.txt").trim().parse().unwrap();
    // The second line has the children's user and system times, each like `0m1.250s`.
    let seconds = |time: &str| {
        let (minutes, seconds) = time.trim_end_matches('s').split_once('m').unwrap();
        60.0 * minutes.parse::<f64>().unwrap() + seconds.replace(',', ".").parse::<f64>().unwrap()
    };
    let cpu_seconds = read("times.txt").split_whitespace().skip(2).map(seconds).sum();
    (Cost { cpu_seconds, megabytes: kibibytes * 1024.0 / 1e6 }, output.stdout)
}
