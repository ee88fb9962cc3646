//! One module's page: its outputs, its inputs with what fills each, and who uses it.

use std::collections::BTreeMap;

use petgraph::Direction;

use super::html::{code, escape, fragment, hyperlink, inline, prose};
use super::site::{DocModule, DocSite};
use crate::diagnostic::Name;
use crate::link::{
    InputId, InstanceId, ModuleKind, PartId, Provider, Reason, SignatureEntry, describe,
};
use crate::package::PackageId;

pub(super) struct ModulePage<'a> {
    pub site: &'a DocSite<'a>,
    pub module: &'a DocModule<'a>,
}

pub(super) fn badges(module: &DocModule) -> String {
    let all = [
        (module.is_main, "main", "main"),
        (module.is_effect, "effect", "effect"),
        (module.is_signature, "signature", "signature"),
        (module.foreign_kind.is_some(), "wasm", module.foreign_kind.map_or("", ModuleKind::title)),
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
        let package = hyperlink(&package, &escape(site.package_title(module.package)));
        let users = site
            .neighbours(module.id, Direction::Incoming)
            .into_iter()
            .map(|id| self.module_link(id));
        let users: String = users.map(|user| format!("<li>{user}</li>\n")).collect();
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
            section("In Bindery", &self.in_bindery()),
            section("Inputs", &declared),
            section("Inputs from <code>use</code>", &used),
            section("Used by", &users),
            "</main>".to_owned(),
        ]
        .concat()
    }

    fn module_link(&self, id: InstanceId) -> String {
        hyperlink(&self.site.module(id).page, &code(self.site.module(id).name))
    }

    /// A link if there is such a module.
    fn name_link(&self, name: &Name) -> String {
        let instances = &self.site.link.instances;
        let page = instances.find_used(name).map(|id| &self.site.module(instances.behind(id)).page);
        page.map_or_else(|| code(name), |page| hyperlink(page, &code(name)))
    }

    fn output_target(&self, module: InstanceId, name: &str) -> String {
        format!("{}#output:{}", self.site.module(module).page, fragment(name))
    }

    fn facts(&self) -> String {
        let (link, module) = (self.site.link, self.module);
        let units: Vec<_> = link
            .instances
            .parts_of(module.id)
            .map(|part| &link.instances.unit(part).name)
            .collect();
        let links = |names: Vec<&Name>| {
            Vec::from_iter(names.into_iter().map(|name| self.name_link(name))).join(", ")
        };
        let is_standard = module.package == PackageId::STANDARD;
        let is_drawn =
            !is_standard || !self.site.neighbours(module.id, Direction::Incoming).is_empty();
        let replacements: Vec<_> =
            self.site.replacements(module.id).map(|id| self.module_link(id)).collect();
        let facts = [
            (!replacements.is_empty()).then(|| format!("Replaced by {}.", replacements.join(", "))),
            (units != [module.name]).then(|| format!("Made from {}.", links(units))),
            (!module.effects.is_empty()).then(|| {
                format!("Reaches the effects of {}.", links(module.effects.iter().collect()))
            }),
            (module.is_left_out && !is_standard)
                .then(|| "The program does not reach it.".to_owned()),
            is_drawn.then(|| {
                hyperlink(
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
        let link = self.site.link;
        let output = |entry: &SignatureEntry| {
            let part =
                link.instances.exported(self.module.id, &entry.name).map(|output| output.part);
            self.item("output", entry, part, "")
        };
        self.module.signature.outputs.iter().map(output).collect()
    }

    /// What a foreign module is to Bindery code.
    fn in_bindery(&self) -> String {
        let part = |section: &describe::BinderySection| {
            let lines =
                section.entries.iter().map(|entry| format!("export {}\n", entry.declaration()));
            let (heading, lines) = (inline(&section.heading()), escape(&String::from_iter(lines)));
            format!("<p>{heading}:</p>\n<pre><code>{lines}</code></pre>\n")
        };
        describe::in_bindery(self.site.link, self.module.id).iter().map(part).collect()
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

    /// Resolves the type name `word` as written in `part`. Returns the module that exports the
    /// type, and the name that it has there.
    fn home_of_type<'w>(&self, part: PartId, word: &'w str) -> Option<(InstanceId, &'w str)> {
        let (link, interface) = (self.site.link, self.site.link.instances.interface(part));
        let (qualifier, name) = word.split_once('.').unwrap_or(("", word));
        let used = interface.uses.iter().find(|used| match qualifier {
            "" => used.exposing.iter().any(|exposed| exposed.name == name),
            _ => used.alias == qualifier,
        });
        let module = match used {
            Some(used) => link.instances.find(&used.module)?,
            None if qualifier.is_empty() => link.instances.owner(part),
            None => link.instances.find(qualifier)?,
        };
        link.instances
            .type_definition(link.instances.exported(module, name)?)
            .map(|_| (module, name))
    }

    /// Renders a type as HTML, with each exported type name linked to its declaration.
    fn with_links(&self, part: PartId, text: &str) -> String {
        let target = |word: &str| {
            self.home_of_type(part, word).map(|(module, name)| self.output_target(module, name))
        };
        let is_between = |c: char| !c.is_alphanumeric() && !"_'./".contains(c);
        let piece = |piece: &str| {
            let (word, rest) = piece.split_at(piece.trim_end_matches(is_between).len());
            target(word).map_or_else(|| escape(word), |target| hyperlink(&target, &escape(word)))
                + &escape(rest)
        };
        text.split_inclusive(is_between).map(piece).collect()
    }

    /// The inputs that the module declares, and a table of those that its `use`s bring.
    fn inputs(&self) -> (String, String) {
        let link = self.site.link;
        let inputs = link.instances.module_inputs(self.module.id);
        let (mut declared, mut used) = (Vec::new(), BTreeMap::<&Name, Vec<String>>::new());
        for input in inputs.filter(|&input| !link.instances.input(input).is_test_only) {
            let (port, wire) = (link.instances.port(input), self.site.plan.wire(input));
            match (&port.name.module, wire.map(|wire| (wire.reason, &wire.provider))) {
                (_, Some((Reason::Compiler, _))) => {}
                (Some(module), Some((Reason::Use, Provider::Output(output, name))))
                    if !port.kind.is_foreign() =>
                {
                    let target = self.output_target(link.instances.owner(output.part), name);
                    used.entry(module).or_default().push(hyperlink(
                        &target,
                        &code(link.instances.output_title(*output, name)),
                    ));
                }
                _ => {
                    let item = self.item(
                        "input",
                        &SignatureEntry::of_input(link, input),
                        Some(input.part),
                        &self.wire_paragraph(input),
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

    fn wire_paragraph(&self, input: InputId) -> String {
        let link = self.site.link;
        let renames = link
            .instances
            .port(input)
            .renames
            .first()
            .map(|rename| format!(" Its source calls it {}.", code(&rename.old)));
        let renames = renames.unwrap_or_default();
        let Some(wire) = self.site.plan.wire(input) else {
            return format!("<p class=\"wire open\">Open: nothing fills it here.{renames}</p>\n");
        };
        let text = describe::provider(&link.instances, &wire.provider);
        let provider = match &wire.provider {
            Provider::Output(output, name) => hyperlink(
                &self.output_target(link.instances.owner(output.part), name),
                &code(&text),
            ),
            Provider::Members(members) => {
                self.module_link(self.site.link.instances.behind(members.module))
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
