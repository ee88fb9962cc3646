//! One module's page: its outputs, its inputs with what fills each, and who uses it.

use std::collections::BTreeMap;

use petgraph::Direction;

use super::html::{code, escape, fragment, inline, link, prose};
use super::site::{DocModule, DocSite};
use crate::diagnostic::Name;
use crate::link::{InputId, InstanceId, PackageId, PartId, Provider, Reason, SignatureEntry};
use crate::module::InputSort;

pub(super) struct ModulePage<'a> {
    pub site: &'a DocSite<'a>,
    pub module: &'a DocModule<'a>,
}

pub(super) fn badges(module: &DocModule) -> String {
    let all = [
        (module.is_main, "main", "main"),
        (module.is_effect, "effect", "effect"),
        (module.is_signature, "signature", "signature"),
        (module.is_wasm, "wasm", "WebAssembly"),
        (module.is_in_cycle, "cycle", "in a cycle"),
    ];
    let shown = all.into_iter().filter(|(is_so, ..)| *is_so);
    shown.map(|(_, class, text)| format!(" <span class=\"badge {class}\">{text}</span>")).collect()
}

fn section(title: &str, body: &str) -> String {
    if body.is_empty() { String::new() } else { format!("<h2>{title}</h2>\n{body}") }
}

impl ModulePage<'_> {
    pub fn body(&self) -> String {
        let Self { site, module } = self;
        let package =
            format!("../index.html#package:{}", fragment(&site.package(module.package).prefix));
        let package = link(&package, &escape(site.package_title(module.package)));
        let users = site
            .neighbours(module.id, Direction::Incoming)
            .into_iter()
            .map(|id| self.module_link(id));
        let users: String = users.map(|it| format!("<li>{it}</li>\n")).collect();
        let users =
            if users.is_empty() { users } else { format!("<ul class=\"names\">\n{users}</ul>\n") };
        let (declared, used) = self.inputs();
        [
            format!(
                "<main>\n<p class=\"quiet\">{package}</p>\n<h1>{}{}</h1>\n",
                code(module.name),
                badges(module)
            ),
            prose(&module.doc),
            self.facts(),
            section("Outputs", &self.outputs()),
            section("Inputs", &declared),
            section("Inputs from <code>use</code>", &used),
            section("Used by", &users),
            "</main>".to_owned(),
        ]
        .concat()
    }

    fn module_link(&self, id: InstanceId) -> String {
        link(&self.site.module(id).page, &code(self.site.module(id).name))
    }

    /// A link if there is such a module.
    fn name_link(&self, name: &Name) -> String {
        self.site.linker.find(name).map_or_else(|| code(name), |id| self.module_link(id))
    }

    fn output_target(&self, module: InstanceId, name: &str) -> String {
        format!("{}#output:{}", self.site.module(module).page, fragment(name))
    }

    fn facts(&self) -> String {
        let (linker, module) = (self.site.linker, self.module);
        let units: Vec<_> =
            linker.parts_of(module.id).map(|part| &linker.unit(part).name).collect();
        let links = |names: Vec<&Name>| {
            Vec::from_iter(names.into_iter().map(|it| self.name_link(it))).join(", ")
        };
        let is_standard = module.package == PackageId::STANDARD;
        let is_drawn =
            !is_standard || !self.site.neighbours(module.id, Direction::Incoming).is_empty();
        let facts = [
            (units != [module.name]).then(|| format!("Made from {}.", links(units))),
            (!module.effects.is_empty()).then(|| {
                format!("Reaches the effects of {}.", links(module.effects.iter().collect()))
            }),
            (module.is_left_out && !is_standard)
                .then(|| "The program does not reach it.".to_owned()),
            is_drawn.then(|| {
                link(
                    &format!("../wiring.html#{}", module.page.trim_end_matches(".html")),
                    "Show it in the wiring",
                )
            }),
        ];
        format!(
            "<p class=\"facts\">{}</p>\n",
            Vec::from_iter(facts.into_iter().flatten()).join(" ")
        )
    }

    fn outputs(&self) -> String {
        let linker = self.site.linker;
        let output = |entry: &SignatureEntry| {
            let part = linker.exported(self.module.id, &entry.name).map(|it| it.part);
            self.item("output", entry, part, "")
        };
        self.module.signature.outputs.iter().map(output).collect()
    }

    /// `kind` is `input` or `output`, and `more` is HTML.
    fn item(&self, kind: &str, entry: &SignatureEntry, part: Option<PartId>, more: &str) -> String {
        let (declaration, anchor) =
            (entry.declaration(), format!("{kind}:{}", fragment(&entry.name)));
        let head = declaration.strip_suffix(&entry.ty).unwrap_or(&declaration);
        let ty = part.map_or_else(
            || escape(&entry.ty),
            |part| self.with_links(part, &declaration[head.len()..]),
        );
        let head = format!("<a class=\"declared\" href=\"#{anchor}\">{}</a>", escape(head));
        format!(
            "<section class=\"item\" id=\"{anchor}\">\n<h3><code>{head}{ty}</code></h3>\n{}{more}</section>\n",
            prose(&entry.doc)
        )
    }

    /// The module that offers a type which a part's text calls `word`, and its name for it.
    fn home_of_type<'w>(&self, part: PartId, word: &'w str) -> Option<(InstanceId, &'w str)> {
        let (linker, interface) = (self.site.linker, self.site.linker.interface(part));
        let (qualifier, name) = word.split_once('.').unwrap_or(("", word));
        let used = interface.uses.iter().find(|it| match qualifier {
            "" => it.exposing.iter().any(|it| it.name == name),
            _ => it.alias == qualifier,
        });
        let module = match used {
            Some(used) => linker.find(&used.module)?,
            None if qualifier.is_empty() => linker.owner(part),
            None => linker.find(qualifier)?,
        };
        linker.type_definition(linker.exported(module, name)?).map(|_| (module, name))
    }

    /// A type's text, with each type that a module offers linked to that.
    fn with_links(&self, part: PartId, text: &str) -> String {
        let target = |word: &str| {
            self.home_of_type(part, word).map(|(module, name)| self.output_target(module, name))
        };
        let is_between = |c: char| !c.is_alphanumeric() && !"_'./".contains(c);
        let piece = |piece: &str| {
            let (word, rest) = piece.split_at(piece.trim_end_matches(is_between).len());
            target(word).map_or_else(|| escape(word), |target| link(&target, &escape(word)))
                + &escape(rest)
        };
        text.split_inclusive(is_between).map(piece).collect()
    }

    /// The inputs that the module declares, and a table of those that its `use`s bring.
    fn inputs(&self) -> (String, String) {
        let linker = self.site.linker;
        let inputs = linker.parts_of(self.module.id).flat_map(|part| linker.inputs_of(part));
        let (mut declared, mut used) = (Vec::new(), BTreeMap::<&Name, Vec<String>>::new());
        for input in inputs.filter(|&it| !linker.input(it).is_test_only) {
            let (port, wire) = (linker.port(input), self.site.plan.wire(input));
            match (&port.wanted.module, wire.map(|wire| (wire.reason, &wire.provider))) {
                (_, Some((Reason::Compiler, _))) => {}
                (Some(module), Some((Reason::Use, Provider::Output(output, name))))
                    if port.import.is_none() =>
                {
                    let target = self.output_target(linker.owner(output.part), name);
                    used.entry(module)
                        .or_default()
                        .push(link(&target, &code(linker.output_title(*output, name))));
                }
                _ => {
                    let item = self.item(
                        "input",
                        &self.entry_of(input),
                        Some(input.part),
                        &self.filling(input),
                    );
                    declared.extend((!declared.contains(&item)).then_some(item));
                }
            }
        }
        let row = |(module, mut names): (&Name, Vec<String>)| {
            names.sort();
            names.dedup();
            format!("<tr><td>{}</td><td>{}</td></tr>\n", self.name_link(module), names.join(", "))
        };
        let rows: String = used.into_iter().map(row).collect();
        (
            declared.concat(),
            if rows.is_empty() {
                rows
            } else {
                format!("<table class=\"modules\">\n{rows}</table>\n")
            },
        )
    }

    /// A signature has only the inputs that are still open, and the page has all.
    fn entry_of(&self, id: InputId) -> SignatureEntry {
        let (linker, input) = (self.site.linker, self.site.linker.input(id));
        let (ty, type_keyword) = match &input.sort {
            InputSort::Value(ty) | InputSort::Witness(ty) => (linker.spell(id.part, ty), None),
            InputSort::Wasm(ty) => (ty.to_string(), None),
            InputSort::Type(index) => {
                (linker.interface(id.part).types[*index as usize].params.join(" "), Some("type"))
            }
        };
        SignatureEntry {
            name: linker.input_title(id).into(),
            ty,
            type_keyword,
            is_virtual: false,
            doc: input.doc.clone(),
        }
    }

    fn filling(&self, input: InputId) -> String {
        let linker = self.site.linker;
        let renames = linker
            .port(input)
            .renames
            .first()
            .map(|it| format!(" Its source calls it {}.", code(&it.old)));
        let renames = renames.unwrap_or_default();
        let Some(wire) = self.site.plan.wire(input) else {
            return format!("<p class=\"wire open\">Open: nothing fills it here.{renames}</p>\n");
        };
        let text = linker.provider_text(&wire.provider);
        let provider = match &wire.provider {
            Provider::Output(output, name) => {
                link(&self.output_target(linker.owner(output.part), name), &code(&text))
            }
            Provider::Code(open) => self.module_link(open.instance),
            Provider::Expression(_) | Provider::Type(_) => code(&text),
            _ => escape(&text),
        };
        let reason = inline(wire.reason.describe());
        format!(
            "<p class=\"wire\">Filled by {provider} <span class=\"quiet\">({reason}).{renames}</span></p>\n"
        )
    }
}
