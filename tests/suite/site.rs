//! `bindery doc`, as files. `tests/browser/check.mjs` tries the site's scripts in a browser.

use std::collections::BTreeMap;
use std::fs;

use crate::lsp::client::assert_mentions;
use crate::support::Project;

/// Each file of the site, by its path in it.
fn site(project: &Project) -> BTreeMap<String, String> {
    project.run(&["doc", "-o", "site"]).value();
    let files = walkdir::WalkDir::new(project.path("site")).into_iter().map(Result::unwrap);
    let read = |file: walkdir::DirEntry| {
        let name =
            file.path().strip_prefix(project.path("site")).unwrap().to_str().unwrap().to_owned();
        (name, fs::read_to_string(file.path()).unwrap())
    };
    files.filter(|entry| entry.file_type().is_file()).map(read).collect()
}

fn without_tags(html: &str) -> String {
    html.split('<').filter_map(|piece| Some(piece.split_once('>')?.1)).collect()
}

#[test]
fn every_link_of_the_examples_sites_leads_somewhere_inside() {
    for example in ["shop", "interpreter", "sandbox", "config", "stores"] {
        let project = Project::empty();
        project.copy_in(&format!("examples/{example}"), "");
        let files = site(&project);
        for (name, html) in files.iter().filter(|(name, _)| name.ends_with(".html")) {
            let targets = [" href=\"", " src=\""]
                .into_iter()
                .flat_map(|attribute| html.split(attribute).skip(1));
            for target in targets.map(|rest| rest.split('"').next().unwrap()) {
                let (path, id) = target.split_once('#').unwrap_or((target, ""));
                let path = match path.strip_prefix("../") {
                    _ if path.is_empty() => name.clone(),
                    None if name.starts_with("modules/") => format!("modules/{path}"),
                    outer => outer.unwrap_or(path).to_owned(),
                };
                let page = files.get(&path).unwrap_or_else(|| panic!("{name} links to {target}"));
                let is_module =
                    path == "wiring.html" && files.contains_key(&format!("modules/{id}.html"));
                assert!(
                    id.is_empty() || is_module || page.contains(&format!("id=\"{id}\"")),
                    "{name}: {target}"
                );
            }
        }
        assert!(files == site(&project), "{example} has another site the second time");
    }
}

#[test]
fn a_page_has_outputs_docs_and_what_fills_each_input() {
    let manifest = "version = '1.2.0'\ndescription = 'Prices orders'\n[module.main.bind]\nstep = 2\n\
                    [module.dice]\nfile = 'dice.wat'";
    let main = "## Where it starts.\n\nuse std/io\n## How far.\nimport step : Int\nimport rate : Int\nimport open : Int\n\
                ## Says `hello`.\nexport main : Io Unit = io.print \"\"";
    let project = Project::new(manifest, &[("main", main), ("tax", "export rate : Int = 1")]);
    project.write("dice.wat", "(module (import \"wasi_snapshot_preview1\" \"random_get\" (func (param i32 i32) (result i32))) (func (export \"roll\")))");
    let files = site(&project);
    let text = |name: &str| without_tags(&files[name]);
    assert_mentions(
        &text("index.html"),
        &["case 1.2.0", "Prices orders", "Where it starts.", "std/list"],
    );
    assert_mentions(
        &text("modules/main.html"),
        &[
            "main : Io Unit\nSays hello.",
            "step : Int\nHow far.\nFilled by 2",
            "Filled by tax.rate (rule 4",
            "open : Int\nOpen: nothing fills it",
            "Reaches the effects of std/io",
        ],
    );
    assert_mentions(&text("modules/tax.html"), &["Used by\n\nmain"]);
    assert_mentions(
        &text("modules/dice.html"),
        &["WebAssembly", "roll", "random_get", "the host", "std/random"],
    );
    assert_mentions(&text("modules/std.list.html"), &["The number of items."]);
}

#[test]
fn users_text_stays_text() {
    let markup = "</script><u onclick=\"x\">";
    let main = format!(
        "## {markup}\n\n## {markup} `{markup}`\nexport `{markup}` as a : Int = 1\nimport s : Str\nexport main : Str = s"
    );
    let project = Project::new("", &[("main", &main)]);
    let keys =
        ["name", "version", "description"].map(|key| format!("{key} = '{markup}'\n")).concat();
    project.write("Linker.toml", format!("[project]\n{keys}[bind]\ns = {{ value = '{markup}' }}"));
    let files = site(&project);
    assert!(files["modules/main.html"].contains("&lt;/script&gt;&lt;u onclick=&quot;x&quot;&gt;"));
    for (name, text) in &files {
        assert!(!text.contains("<u ") && !text.contains("onclick=\"x"), "{name}");
    }
}

#[test]
fn only_its_own_files_are_replaced_or_removed() {
    let project = Project::new("", &[("old", "export a : Int = 1")]);
    project.write("site/index.html", "mine");
    project.run(&["doc", "-o", "site"]).assert_fails(1, "file", &["did not write it"]);
    fs::rename(project.path("site/index.html"), project.path("site/notes.html")).unwrap();
    assert!(site(&project).contains_key("modules/old.html"));
    fs::rename(project.path("src/old.bind"), project.path("src/index.bind")).unwrap();
    let files = site(&project);
    assert!(!files.contains_key("modules/old.html") && files.contains_key("modules/index.html"));
    assert_eq!(files["notes.html"], "mine");
    project.write("src/index.bind", "export a : Int = (");
    project.run(&["doc", "-o", "site"]).assert_fails(1, "syntax", &[]);
}

#[cfg(unix)]
#[test]
fn open_gives_the_front_page_to_the_browser() {
    let project = Project::new("", &[]);
    let open =
        |browser| project.command(&["doc", "--open"]).env("BROWSER", browser).output().unwrap();
    assert!(open("true").status.success() && project.path(".bindery/doc/index.html").exists());
    assert_mentions(
        &String::from_utf8(open("./no-browser").stderr).unwrap(),
        &["cannot start", "index.html"],
    );
}

#[test]
fn a_signature_leads_to_the_module_that_takes_its_place() {
    let modules = [
        ("disk", "export size : Int = 1"),
        ("main", "use store  export main : Int = store.size"),
        ("store", "export size : Int"),
    ];
    let files = site(&Project::new("[bind]\nstore = 'disk'", &modules));
    assert_mentions(&without_tags(&files["modules/store.html"]), &["Replaced by disk."]);
    let drawn = |line: &&str| line.contains(r#""replacements":[0]"#);
    assert_mentions(files["data.js"].lines().find(drawn).unwrap(), &[r#""name":"store""#]);
}
