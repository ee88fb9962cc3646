//! What each named module is made from: its file, and the manifests' entries for it.

use std::collections::BTreeMap;

use crate::diagnostic::{Code, Diagnostic, Name};
use crate::link::{Library, Source};
use crate::manifest::{Bind, ModuleEntry, toml_key};
use crate::package::{Layout, PackageId};

pub(super) struct Definition<'a> {
    pub package: PackageId,
    /// `None` for a module that only a manifest makes.
    pub source: Option<&'a Source>,
    /// A package's entry comes before those of the packages above it.
    pub entries: Vec<Entry<'a>>,
    /// Each `--set NAME:INPUT=VALUE`. They come after every entry.
    pub settings: Vec<Bind>,
}

/// One `[module.NAME]`, and the package whose manifest has it.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub author: PackageId,
    pub table: &'a ModuleEntry,
}

/// By the module's full name.
pub(super) type Definitions<'a> = BTreeMap<Name, Definition<'a>>;

pub(super) fn collect<'a>(library: &'a Library, errors: &mut Vec<Diagnostic>) -> Definitions<'a> {
    let layout = &library.layout;
    let new = |package, source| Definition { package, source, entries: vec![], settings: vec![] };
    let sources = library.sources.iter();
    let mut definitions: Definitions =
        sources.map(|source| (source.name.clone(), new(source.package, Some(source)))).collect();
    for &author in &layout.order {
        for table in &layout.package(author).manifest.modules {
            let (name, package) = layout.locate(author, &table.name.text);
            let entry = Entry { author, table };
            match entry.error(&name, package, definitions.contains_key(&name), layout) {
                Some(error) => errors.push(error.at(table.name.place, "")),
                None => definitions.entry(name).or_insert(new(package, None)).entries.push(entry),
            }
        }
    }
    for (name, bind) in layout.settings.iter().filter_map(|setting| layout.module_setting(setting))
    {
        definitions.entry(name).and_modify(|definition| definition.settings.push(bind));
    }
    definitions
}

impl Entry<'_> {
    /// Why it cannot apply to the module `name` of `package`, if it cannot.
    fn error(
        self,
        name: &Name,
        package: PackageId,
        exists: bool,
        layout: &Layout,
    ) -> Option<Diagnostic> {
        let Self { author, table } = self;
        let is_new = table.operators.from.is_some();
        let copies_itself = || {
            table
                .operators
                .copied()
                .iter()
                .any(|path| layout.full_name(author, &path.text) == *name)
        };
        if package == PackageId::STANDARD && author != PackageId::ROOT {
            let message = format!("a dependency cannot change `{name}`");
            let advice = format!("make a copy of its own, with `from = \"{name}\"`");
            Some(Diagnostic::new(Code::Manifest, message).help(advice))
        } else if !exists && (!is_new || package != author) {
            let message = format!("there is no module `{name}` to adjust");
            let error = Diagnostic::new(Code::UnknownName, message)
                .help(layout.advice_for_missing(name))
                .help("a new module needs `from`, and a name outside `std/` and the dependencies");
            Some(error)
        } else if exists && is_new && !copies_itself() {
            let message = format!("`{name}` is already a module, and this entry would drop it");
            let key = toml_key(&table.name.text);
            let error = Diagnostic::new(Code::Manifest, message)
                .help("to adjust it, remove `from`; for a new module, choose another name")
                .help(format!("to replace it for its users, put `{key} = \"other\"` under [bind]"));
            Some(error)
        } else {
            None
        }
    }
}
