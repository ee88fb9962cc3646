//! What each named module is made from: its file, and the manifests' entries for it.

use std::collections::BTreeMap;

use crate::diagnostic::{Code, Diagnostic, Name};
use crate::link::{Layout, Library, PackageId, Source};
use crate::manifest::{Bind, ModuleEntry, toml_key};

pub(super) struct Recipe<'a> {
    pub package: PackageId,
    pub source: Option<&'a Source>,
    /// A package's entry comes before those of the packages above it.
    pub steps: Vec<RecipeStep<'a>>,
    /// Each `--set NAME:INPUT=VALUE`. They come after every entry.
    pub settings: Vec<Bind>,
}

/// One `[module.NAME]`, and the package whose manifest has it.
#[derive(Clone, Copy)]
pub(super) struct RecipeStep<'a> {
    pub author: PackageId,
    pub entry: &'a ModuleEntry,
}

pub(super) type Recipes<'a> = BTreeMap<Name, Recipe<'a>>;

pub(super) fn recipes<'a>(library: &'a Library, errors: &mut Vec<Diagnostic>) -> Recipes<'a> {
    let layout = &library.layout;
    let empty = |package, source| Recipe { package, source, steps: vec![], settings: vec![] };
    let sources = library.sources.iter();
    let mut recipes: Recipes =
        sources.map(|it| (it.name.clone(), empty(it.package, Some(it)))).collect();
    for &author in &layout.order {
        for entry in &layout.package(author).manifest.modules {
            let (name, package) = layout.locate(author, &entry.name.text);
            let step = RecipeStep { author, entry };
            match step.objection(&name, package, recipes.contains_key(&name), layout) {
                Some(error) => errors.push(error.at(entry.name.place, "")),
                None => recipes.entry(name).or_insert(empty(package, None)).steps.push(step),
            }
        }
    }
    for (name, bind) in layout.settings.iter().filter_map(|it| layout.module_setting(it)) {
        recipes.entry(name).and_modify(|recipe| recipe.settings.push(bind));
    }
    recipes
}

impl RecipeStep<'_> {
    /// Why it cannot apply to the module `name` of `package`, if it cannot.
    fn objection(
        self,
        name: &Name,
        package: PackageId,
        exists: bool,
        layout: &Layout,
    ) -> Option<Diagnostic> {
        let Self { author, entry } = self;
        let is_new = entry.operators.from.is_some();
        let copies_itself = || {
            entry.operators.copied().iter().any(|it| layout.full_name(author, &it.text) == *name)
        };
        if package == PackageId::STANDARD && author != PackageId::ROOT {
            let message = format!("a dependency cannot change `{name}`");
            let advice = format!("make a copy of its own, with `from = \"{name}\"`");
            Some(Diagnostic::new(Code::Manifest, message).help(advice))
        } else if !exists && (!is_new || package != author) {
            Some(
                Diagnostic::new(
                    Code::UnknownName,
                    format!("there is no module `{name}` to adjust"),
                )
                .help(layout.advice_for_missing(name))
                .help("a new module needs `from`, and a name outside `std/` and the dependencies"),
            )
        } else if exists && is_new && !copies_itself() {
            let message = format!("`{name}` is already a module, and this entry would drop it");
            let key = toml_key(&entry.name.text);
            Some(
                Diagnostic::new(Code::Manifest, message)
                    .help("to adjust it, remove `from`; for a new module, choose another name")
                    .help(format!(
                        "to replace it for its users, put `{key} = \"other\"` under [bind]"
                    )),
            )
        } else {
            None
        }
    }
}
