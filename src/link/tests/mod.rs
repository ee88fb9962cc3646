//! The linker's steps, on projects that exist only in memory.

mod effects;
mod instances;
mod types;
mod wiring;

use std::sync::Arc;

use super::{Goal, InputId, Library, Link, ModuleKind, Plan, Source, SourceShape, Unit, UnitId};
use super::{check, describe, view};
use crate::diagnostic::{Diagnostic, Sources};
use crate::manifest::read_manifest;
use crate::module::{compile, declare};
use crate::package::{Layout, Package, PackageId, Role};
use crate::syntax::parse_module;

/// A package: its name, which is empty for the root, its manifest, and its modules' names and texts.
type PackageText<'a> = (&'a str, &'a str, &'a [(&'a str, &'a str)]);

fn link(manifest: &str, modules: &[(&str, &str)]) -> Link {
    link_packages(&[("", manifest, modules)])
}

/// The root comes first, and each package before those that it depends on. A module called `std/NAME`
/// stands for the standard module of that name, with effects.
fn link_packages(packages: &[PackageText]) -> Link {
    let mut sources = Sources::default();
    let layout = Arc::new(layout(packages, &mut sources));
    let (mut library, mut trees) = (Library::new(layout.clone(), vec![]), Vec::new());
    for (index, (_, _, modules)) in packages.iter().enumerate() {
        for (path, text) in *modules {
            let (name, package) = layout.locate_exactly(package_id(index), path);
            let file = sources.add(path, None, *text);
            let (tree, errors) = parse_module(file, text);
            assert_eq!(errors, []);
            let mut interface = declare(file, &tree).0;
            interface.relocate(|path| layout.full_name(package, path));
            let shape = SourceShape::Unit(UnitId(trees.len() as u32));
            library.sources.push(Source {
                name: name.clone(),
                package,
                role: Role::Ordinary,
                shape,
            });
            library.units.push(Unit {
                name,
                package,
                kind: ModuleKind::Bindery,
                file: Some(file),
                interface: Arc::new(interface),
                has_effects: package == PackageId::STANDARD,
                is_partial: false,
            });
            trees.push((file, tree));
        }
    }
    let declared = Link::new(library.clone());
    for ((id, unit), (file, tree)) in (0..).map(UnitId).zip(&mut library.units).zip(&trees) {
        let imports = view::imports(&declared, id);
        let (inferred, _, errors) = compile(*file, tree, &unit.interface, &imports, false);
        assert!(!errors.iter().any(Diagnostic::is_error), "{errors:#?}");
        unit.interface = Arc::new(inferred.interface(&unit.interface));
    }
    Link::new(library)
}

fn package_id(index: usize) -> PackageId {
    if index == 0 { PackageId::ROOT } else { PackageId(index as u32 + 1) }
}

fn layout(packages: &[PackageText], sources: &mut Sources) -> Layout {
    let mut layout = Layout::default();
    for (index, (name, text, modules)) in packages.iter().enumerate() {
        let manifest = read_manifest(sources.add("Linker.toml", None, *text), text, &[]).unwrap();
        let prefix = if index == 0 { String::new() } else { format!("{name}/") };
        let id_of = |name: &str| package_id(packages.iter().position(|it| it.0 == name).unwrap());
        let dependencies =
            manifest.dependencies.iter().map(|line| id_of(&line.name.text)).collect();
        let made = manifest.modules.iter().filter(|entry| entry.operators.from.is_some());
        let paths =
            modules.iter().map(|module| module.0).chain(made.map(|entry| &*entry.name.text));
        layout.modules.extend(paths.map(|path| match path.starts_with("std/") {
            true => path.into(),
            false => format!("{prefix}{path}").into(),
        }));
        layout.packages.push(Package {
            prefix: prefix.into(),
            manifest,
            dependencies,
            ..Package::default()
        });
        layout.order.insert(0, package_id(index));
    }
    layout.packages.insert(1, Package { prefix: "std/".into(), ..Package::default() });
    layout
}

fn input(link: &Link, module: &str, name: &str) -> InputId {
    let mut inputs = link.instances.module_inputs(link.instances.find(module).unwrap());
    inputs.find(|&input| link.instances.port(input).name.is_spelled(name)).unwrap()
}

/// Like `tax.rate by bind`, or `nothing`.
fn wire(link: &Link, module: &str, name: &str) -> String {
    link.wire(input(link, module, name)).map_or("nothing".to_owned(), |wire| {
        format!(
            "{} by {}",
            describe::provider(&link.instances, &wire.provider),
            wire.reason.keyword()
        )
    })
}

fn plan(link: &Link, main: &str) -> Plan {
    Plan::new(link, Goal { roots: vec![link.instances.find(main).unwrap()], ..Goal::default() })
}

/// The codes of all that is wrong with the manifests and with the program that starts at `main`.
fn errors(link: &Link, main: &str) -> Vec<&'static str> {
    let all = [check::manifest_errors(link), check::plan_errors(link, &plan(link, main))];
    all.iter().flatten().map(|error| error.code.spelling()).collect()
}
