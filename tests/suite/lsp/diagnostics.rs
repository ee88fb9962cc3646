//! Diagnostics that follow the editor's unsaved text.

use serde_json::json;

use super::client::{Client, assert_mentions, text};
use crate::support::Project;

const MAIN: &str = "src/main.bind";
const MANIFEST: &str = "Linker.toml";
const NONE: [&str; 0] = [];
const NEEDS_RATE: &str = "import rate : Int\nexport main : Int = rate\n";

#[test]
fn an_error_in_unsaved_text_appears_and_goes_when_it_is_mended() {
    let mut client = Client::new("", &[("main", "export main : Int = 1")]);
    client.type_in(MAIN, "export main : Int = true");
    assert_eq!(client.faults(MAIN), ["type-mismatch: true"]);
    client.type_in(MAIN, "export main : Int = 2");
    assert_eq!(client.faults(MAIN), NONE);
    assert!(!client.project.path(".bindery").exists());
}

#[test]
fn an_edit_breaks_a_closed_file_until_it_is_discarded() {
    let main = "use lib\nexport main : Int = lib.one";
    let mut client = Client::new("", &[("main", main), ("lib", "export one : Int = 1")]);
    client.open(MANIFEST);
    client.type_in("src/lib.bind", "export uno : Int = 1");
    assert_eq!(client.faults(MAIN), ["unknown-name: one"]);
    client.close("src/lib.bind");
    assert_eq!(client.faults(MAIN), NONE);
}

#[test]
fn a_new_file_is_a_module_before_it_is_saved() {
    let mut client = Client::new("", &[("main", NEEDS_RATE)]);
    client.open(MAIN);
    assert_eq!(client.faults(MAIN), ["unresolved-input: rate"]);
    client.type_in("src/.hidden/rates.bind", "export rate : Int = 1");
    assert_eq!(client.faults(MAIN), ["unresolved-input: rate"]);
    client.type_in("src/new/rates.bind", "export rate : Int = 1");
    assert_eq!(client.faults(MAIN), NONE);
}

#[test]
fn a_link_error_shows_at_the_input_and_in_the_manifest_with_its_other_labels() {
    let modules = [("main", NEEDS_RATE), ("lib", "export name : Str = \"\"")];
    let mut client = Client::new("[bind]\nrate = 1", &modules);
    client.type_in(MANIFEST, "[bind]\nrate = \"lib.name\"\n");
    assert_eq!(client.faults(MAIN), ["link-type-mismatch: rate"]);
    assert_eq!(client.faults(MANIFEST), ["link-type-mismatch: rate = \"lib.name\""]);
    let related = client.diagnostics(MAIN)[0]["relatedInformation"].clone();
    let locations = related.as_array().unwrap().iter().map(|entry| entry["location"].clone());
    let mut places = client.places(&locations.collect());
    places.sort();
    assert_eq!(places, ["Linker.toml:2 rate = \"lib.name\"", "lib.bind:1 name"]);
}

#[test]
fn an_unfilled_input_shows_in_every_module_that_needs_it() {
    let main = "use lib\nimport rate : Int\nexport main : Int = rate + lib.one";
    let lib = "import rate : Int\nexport one : Int = rate";
    let mut client = Client::new("", &[("main", main), ("lib", lib)]);
    client.open(MAIN);
    assert_eq!(client.faults(MAIN), ["unresolved-input: rate"]);
    assert_eq!(client.faults("src/lib.bind"), ["unresolved-input: rate"]);
}

#[test]
fn a_broken_manifest_is_reported_while_the_last_good_one_keeps_hover_working() {
    let mut client = Client::new("[bind]\nrate = 20", &[("main", NEEDS_RATE)]);
    client.open(MAIN);
    assert_eq!(client.faults(MANIFEST), NONE);
    client.type_in(MANIFEST, "[bind]\nrate = 20\n[modul");
    assert_eq!(client.diagnostics(MANIFEST)[0]["code"], "manifest");
    assert_eq!(client.faults(MAIN), NONE);
    assert_mentions(&client.ask_at("hover", MAIN, "= ‸rate").to_string(), &["filled by `20`"]);
}

#[test]
fn a_warning_has_the_severity_of_one() {
    let mut client = Client::new("", &[]);
    client.type_in(MAIN, "export main : Int = match 1 with | _ -> 1 | 2 -> 2 end");
    assert_eq!(client.diagnostics(MAIN)[0]["severity"], 2);
}

#[test]
fn an_error_with_no_place_shows_in_the_manifest_and_in_the_file_that_it_names() {
    let mut client = Client::new("", &[("my-file", "")]);
    client.open("src/my-file.bind");
    for file in [MANIFEST, "src/my-file.bind"] {
        assert_mentions(
            &text(&client.diagnostics(file)[0]["message"]),
            &["cannot be a module", "my_file"],
        );
    }
}

#[test]
fn a_file_outside_any_project_is_compiled_but_not_linked() {
    let mut client = Client::start(Project::empty(), &[]);
    for file in ["lone.bind", "untitled:Untitled-1"] {
        client.type_in(file, "use std/list\nimport rate : Int\nexport main : Int = list.sum true");
        assert_eq!(client.faults(file), ["type-mismatch: true"]);
        client.close(file);
        assert!(client.diagnostics(file).is_empty());
    }
}

#[test]
fn a_file_beside_the_sources_can_use_the_project_but_provides_nothing() {
    let mut client = Client::new("", &[("main", NEEDS_RATE)]);
    client.type_in("script.bind", "use main\nexport rate : Bool = main.main");
    assert_eq!(client.faults("script.bind"), ["type-mismatch: main.main"]);
    assert_eq!(client.faults(MAIN), ["unresolved-input: rate"]);
}

#[test]
fn an_edit_to_a_dependency_reaches_its_user_and_is_reported_once() {
    let project = Project::empty();
    project.write("app/Linker.toml", "[dependencies]\nmoney = { path = \"../money\" }");
    project.write("app/src/main.bind", "use money/coin\nexport main : Int = coin.one");
    project.write("money/Linker.toml", "");
    project.write("money/src/coin.bind", "export one : Int = 1");
    let mut client = Client::start(project, &[]);
    client.open("app/src/main.bind");
    assert_eq!(client.faults("app/src/main.bind"), NONE);
    client.type_in("money/src/coin.bind", "export one : Bool = 1");
    assert_eq!(client.faults("money/src/coin.bind"), ["type-mismatch: 1"]);
    assert_eq!(client.faults("app/src/main.bind"), ["type-mismatch: coin.one"]);
    client.close("app/src/main.bind");
    assert_eq!(client.faults("app/src/main.bind"), NONE);
}

#[test]
fn the_workspace_folder_is_checked_with_nothing_open_and_again_when_files_change() {
    let mut client = Client::spawn(Project::new("", &[("main", NEEDS_RATE)]), &[]);
    let watching =
        json!({ "workspace": { "didChangeWatchedFiles": { "dynamicRegistration": true } } });
    client.initialize(json!({ "rootUri": client.uri(""), "capabilities": watching }));
    assert_eq!(client.faults(MAIN), ["unresolved-input: rate"]);
    assert_eq!(client.heard[0]["method"], "client/registerCapability");
    client.project.write("src/rates.bind", "export rate : Int = 1");
    client.notify("workspace/didChangeWatchedFiles", json!({ "changes": [] }));
    assert_eq!(client.faults(MAIN), NONE);
}

#[test]
fn the_profile_and_the_settings_on_the_command_line_apply() {
    for flags in [["--profile", "sale"], ["--set", "rate=1"]] {
        let project = Project::new("[profile.sale.bind]\nrate = 5", &[("main", NEEDS_RATE)]);
        let mut client = Client::start(project, &flags);
        client.open(MAIN);
        assert_eq!(client.faults(MAIN), NONE);
    }
}

#[cfg(unix)]
#[test]
fn files_reached_through_symbolic_links_keep_the_editors_names() {
    let project = Project::empty();
    project.write("real/Linker.toml", "");
    project.write("real/src/main.bind", "use lib/a\nexport main : Int = a.one");
    project.write("elsewhere/a.bind", "export one : Int = 1");
    std::os::unix::fs::symlink(project.path("real"), project.path("link")).unwrap();
    std::os::unix::fs::symlink(project.path("elsewhere"), project.path("real/src/lib")).unwrap();
    let mut client = Client::start(project, &[]);
    client.open("link/src/main.bind");
    client.type_in("link/src/lib/a.bind", "export one : Bool = true");
    assert_eq!(client.faults("link/src/main.bind"), ["type-mismatch: a.one"]);
}

#[test]
fn a_misspelt_manifest_is_reported_in_the_file_that_it_leaves_alone() {
    let mut client = Client::start(Project::empty(), &[]);
    client.project.write("linker.toml.txt", "");
    client.type_in("main.bind", "");
    assert_mentions(
        &text(&client.diagnostics("main.bind")[0]["message"]),
        &["rename `linker.toml.txt`"],
    );
}
