//! The repository keeps the shape that its documents describe.

use std::fs::read_to_string;
use std::path::PathBuf;

use crate::support::{Project, files_in, repository};

/// The folders of `src/`, in the order of the table in the architecture page.
fn layers() -> Vec<String> {
    let page = read_to_string(repository().join("docs/architecture.md")).unwrap();
    let table = page.lines().skip_while(|line| !line.starts_with("| Folder")).skip(2);
    let cells = table.map_while(|row| row.split('|').nth(1));
    cells
        .flat_map(|cell| cell.split(','))
        .map(|it| it.trim_matches([' ', '`', '/']).to_owned())
        .collect()
}

#[test]
fn each_layer_uses_only_those_above_it() {
    let layers = layers();
    let folders = std::fs::read_dir(repository().join("src")).unwrap().map(|it| it.unwrap().path());
    for folder in
        folders.filter(|it| it.is_dir() && !it.ends_with("properties") && !it.ends_with("fuzzing"))
    {
        assert!(
            layers.iter().any(|it| folder.ends_with(it)),
            "{} is not in the table",
            folder.display()
        );
    }
    let strangers = [
        ("link", "syntax"),
        ("link", "calculus"),
        ("link", "data"),
        ("wasm", "syntax"),
        ("wasm", "calculus"),
        ("wasm", "types"),
        ("vm", "types"),
        ("vm", "module"),
        ("vm", "link"),
        ("host", "link"),
        ("engine", "link"),
        ("engine", "manifest"),
        ("manifest", "module"),
    ];
    for (position, layer) in layers.iter().enumerate() {
        let also = strangers.iter().filter(|(user, _)| user == layer).map(|(_, other)| *other);
        let forbidden: Vec<&str> =
            layers[position + 1..].iter().map(String::as_str).chain(also).collect();
        let is_test = |file: &PathBuf| {
            file.strip_prefix(repository()).unwrap().iter().any(|part| part == "tests")
        };
        for file in
            files_in(&format!("src/{layer}"), "rs").into_iter().filter(|file| !is_test(file))
        {
            let text = read_to_string(&file).unwrap();
            for other in &forbidden {
                assert!(
                    !text.contains(&format!("crate::{other}::")),
                    "{} uses {other}",
                    file.display()
                );
            }
        }
    }
}

#[test]
fn every_file_and_function_that_the_calculus_page_names_exists() {
    let page = read_to_string(repository().join("docs/calculus.md")).unwrap();
    let rows = page.lines().skip_while(|line| !line.starts_with("| In the paper")).skip(2);
    let quoted = rows.take_while(|row| !row.is_empty());
    let (mut text, mut found) = (String::new(), 0);
    for name in quoted.flat_map(|row| row.split(". ").next().unwrap().split('`').skip(1).step_by(2))
    {
        if name.ends_with(".rs") {
            text = read_to_string(repository().join("src").join(name)).unwrap();
        } else {
            let item = name.rsplit("::").next().unwrap();
            assert!(
                ["fn", "enum"].iter().any(|kind| text.contains(&format!("{kind} {item}"))),
                "{name}"
            );
            found += 1;
        }
    }
    assert!(found > 20);
}

#[test]
fn the_picture_in_the_readme_is_current() {
    let project = Project::empty();
    project.copy_in("Linker.toml", "Linker.toml");
    project.copy_in("examples/pricing", "examples/pricing");
    let drawn = project.run(&["graph", "--format", "svg"]).stdout;
    assert!(
        drawn == read_to_string(repository().join("docs/wiring.svg")).unwrap(),
        "draw docs/wiring.svg again"
    );
}

#[test]
fn the_papers_projects_reduce_to_what_they_run_to() {
    for folder in ["examples/paper/f1", "examples/paper/f2"] {
        let project = Project::empty();
        project.copy_in(folder, "");
        project.assert_linking_is_rebinding(&[]);
    }
}
