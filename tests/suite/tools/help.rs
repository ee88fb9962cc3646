//! Help texts, shell completions, and the flags that every command shares.

use crate::support::{Project, bindery};

fn commands() -> Vec<String> {
    let help = bindery(&["--help"]);
    let listed = help.value().lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = listed.map_while(|line| line.split_whitespace().next());
    let commands: Vec<_> = names.filter(|name| *name != "help").map(str::to_owned).collect();
    assert!(commands.len() > 10, "{}", help.stdout);
    commands
}

#[test]
fn every_command_has_an_example_whose_flags_exist() {
    for command in commands() {
        let help = bindery(&[&command, "--help"]);
        let (flags, examples) = help.value().split_once("\nExample").expect(&command);
        let (_, example) = examples.split_once(&format!("bindery {command}")).expect(&command);
        let words = example.split(['\n', '|']).next().unwrap().split(' ');
        for flag in words.filter(|word| word.starts_with("--")) {
            assert!(flags.contains(flag), "`{command}` has no {flag}");
        }
    }
}

#[test]
fn run_has_the_same_help_and_errors_wherever_it_stands() {
    for flags in [&["--help"][..], &["-h"], &["--no-such-flag"], &["--max-steps", "many"]] {
        let shown = |before: &[&str]| {
            let ran = bindery(&[before, &["run"], flags].concat());
            (ran.status, ran.stdout + &ran.stderr)
        };
        let (status, text) = shown(&["--offline"]);
        assert!(text.contains("--help") && !text.contains("no other command"), "{text}");
        assert_eq!([shown(&[]), shown(&["-C", "."])], [(status, text.clone()), (status, text)]);
    }
    assert_eq!(bindery(&["--json", "run"]).status, 2);
}

#[test]
fn settings_count_on_both_sides_of_the_command() {
    let source = "import a : Int  import b : Int  export main : List Int = [a, b]";
    let project = Project::new("[bind]\na = 0\nb = 0", &[("main", source)]);
    for (line, value) in [
        ("--set a=1 run --set b=2", "[1, 2]"),
        ("--set=a=1 --offline --set b=3 run --set=b=2", "[1, 2]"),
        ("--color never --set a=1 -C . run", "[1, 0]"),
        ("--set a=1 run -- --set b=2", "[1, 0]"),
        ("-C nowhere run -C . --set b=2", "[0, 2]"),
    ] {
        assert_eq!(project.run(&Vec::from_iter(line.split(' '))).value(), value, "{line}");
    }
}

#[test]
fn each_shell_gets_a_script_that_knows_every_command() {
    let commands = commands();
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = bindery(&["completions", shell]);
        for command in &commands {
            assert!(script.value().contains(command), "{shell} lacks {command}");
        }
    }
    assert!(bindery(&["completions", "bash"]).value().contains("unresolved-input"));
    assert_eq!(bindery(&["completions", "teletype"]).status, 2);
}

#[test]
fn the_man_page_has_every_command_with_its_flags() {
    let page = bindery(&["man"]).value().replace("\\-", "-");
    let (shared, sections) = page.split_once(".SH COMMANDS").unwrap();
    for command in commands() {
        let (_, rest) = sections.split_once(&format!(".SS {command}\n")).expect(&command);
        let (section, help) = (rest.split(".SS").next().unwrap(), bindery(&[&command, "--help"]));
        let lines = help.value().lines().map(str::trim).filter(|line| line.starts_with("--"));
        for flag in lines.filter_map(|line| line.split([' ', '[', '.']).next()) {
            assert!(section.contains(flag) || shared.contains(flag), "`{command}` lacks {flag}");
        }
    }
}

#[test]
fn a_pipe_gets_colour_only_when_it_is_asked_for() {
    for arguments in [&["eval", "-e", "("][..], &["--help"], &["no-such-command"]] {
        let has_colour = |flags: &[&str]| {
            let ran = bindery(&[flags, arguments].concat());
            (ran.stdout + &ran.stderr).contains("\x1b[")
        };
        assert!(!has_colour(&[]) && !has_colour(&["--color", "never"]), "{arguments:?}");
        assert!(has_colour(&["--color", "always"]) && has_colour(&["--color=always"]));
    }
}
