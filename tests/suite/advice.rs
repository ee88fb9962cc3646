//! Advice must be true: each line that a link error or a warning offers makes that message go away.

use serde_json::Value;
use toml::Table;

use crate::cases::{LinkCase, load};
use crate::packages::reader;
use crate::packages::world::World;
use crate::support::Project;

/// What a user would change on reading one note.
#[derive(Debug, Default)]
struct Edit {
    added: Table,
    /// The path of a key to take out.
    removed: Vec<String>,
    /// Flags to use in place of the case's `--set`.
    settings: Vec<String>,
}

/// A case names the module that a user would choose where the advice leaves that open.
fn with_choices(text: &str) -> String {
    text.replace("MODULE.OUTPUT", "chosen.it").replace("MODULE", "chosen")
}

fn path_of(table: &str, key: &str) -> Vec<String> {
    let mut value = toml::Value::Table(format!("{table}.{key} = 0").parse().unwrap());
    std::iter::from_fn(|| {
        let (key, inner) = value.as_table()?.clone().into_iter().next()?;
        value = inner;
        Some(key)
    })
    .collect()
}

fn between<'a>(text: &'a str, before: &str, after: &str) -> Option<&'a str> {
    Some(text.split_once(before)?.1.split_once(after)?.0)
}

fn edit_in(note: &str) -> Option<Edit> {
    if let Some((purpose, lines)) = note.split_once("put this in Linker.toml:") {
        let old = between(purpose, "out of [", "] and").zip(between(purpose, ", take `", "` out"));
        let removed = old.map_or(vec![], |(table, key)| path_of(table, key));
        return Some(Edit {
            added: with_choices(lines).parse().unwrap(),
            removed,
            settings: vec![],
        });
    }
    if let Some(line) = between(note, "for text, write `", "`") {
        return Some(Edit { added: format!("[bind]\n{line}").parse().unwrap(), ..Edit::default() });
    }
    let flags = note.split_once("name the module: --set ")?.1.split(" --set ");
    let settings = flags.flat_map(|flag| ["--set".to_owned(), flag.trim_matches('\'').to_owned()]);
    Some(Edit { settings: settings.collect(), ..Edit::default() })
}

/// A line of a `bind` table is replaced whole.
fn merge(base: &mut Table, added: &Table, is_bind: bool) {
    for (key, value) in added {
        match (base.get_mut(key), value) {
            (Some(toml::Value::Table(old)), toml::Value::Table(new)) if !is_bind => {
                merge(old, new, key == "bind")
            }
            _ => _ = base.insert(key.clone(), value.clone()),
        }
    }
}

fn messages(project: &Project, folder: &str, flags: &[&str]) -> Vec<Value> {
    let ran = project.run(&[&["-C", folder, "check", "--message-format", "json"], flags].concat());
    ran.stderr.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn rendered(message: &Value) -> &str {
    message["rendered"].as_str().unwrap()
}

/// Follows each piece of advice in turn, and says how many there were.
pub fn follow_advice(project: &Project, folder: &str, flags: &[&str]) -> usize {
    let (file, before) = (format!("{folder}/Linker.toml"), messages(project, folder, flags));
    let original = std::fs::read_to_string(project.path(&file)).unwrap();
    // Two groups of modules can get the same message, so its first label is part of its identity.
    let identity =
        |message: &Value| (message["message"].clone(), message["labels"][0]["message"].clone());
    let mut followed = 0;
    for message in &before {
        for edit in
            message["notes"].as_array().unwrap().iter().filter_map(|note| edit_in(note.as_str()?))
        {
            let mut manifest: Table = original.parse().unwrap();
            if let Some((key, path)) = edit.removed.split_last() {
                let table = path
                    .iter()
                    .fold(&mut manifest, |table, key| table[key].as_table_mut().unwrap());
                table.remove(key).unwrap();
            }
            merge(&mut manifest, &edit.added, false);
            project.write(&file, manifest.to_string());
            let settings: Vec<_> = edit.settings.iter().map(String::as_str).collect();
            let after =
                messages(project, folder, if settings.is_empty() { flags } else { &settings });
            let context = format!(
                "{}\nafter {edit:?}\n{}",
                rendered(message),
                after.iter().map(rendered).collect::<String>()
            );
            assert!(
                after.iter().all(|remaining| identity(remaining) != identity(message)),
                "it stays: {context}"
            );
            let is_new =
                |message: &&Value| before.iter().all(|old| old["message"] != message["message"]);
            assert_eq!(
                after.iter().filter(is_new).count(),
                0,
                "it is traded for another: {context}"
            );
            followed += 1;
        }
    }
    followed
}

#[test]
fn the_advice_on_each_known_case_is_true() {
    for case in load::<LinkCase>("links") {
        let (project, flags) = case.project();
        // If a file does not compile, the link's messages may only be consequences of that.
        if case.error.as_ref().or(case.warning.as_ref()).is_some_and(|code| code != "type-mismatch")
        {
            let followed = follow_advice(&project, ".", &flags);
            assert!(
                case.offers.is_none_or(|offers| offers == followed),
                "{followed} lines are offered"
            );
        }
    }
}

#[test]
fn the_advice_on_random_graphs_of_packages_is_true() {
    let followed = (0..25).map(|seed| {
        let (world, all) =
            (World::random(seed), |world: &World| Vec::from_iter(0..world.modules.len()));
        let (project, root) = (world.write(seed), &world.packages[world.root()].name);
        project.write(&format!("{root}/src/main.bind"), reader(&world, world.root(), &all(&world)));
        println!("seed {seed}");
        follow_advice(&project, root, &[])
    });
    assert!(followed.sum::<usize>() > 20);
}
