//! `:doc NAME`.

use super::entry::PhraseKind;
use super::memory::Item;
use super::state::ReplState;
use crate::cli::interface::{documented, module_or_interface};
use crate::cli::session::{Exit, Outcome};
use crate::diagnostic::{Code, Diagnostic, Name, listing, printable};
use crate::link::{Signature, describe};
use crate::module::prelude_module_of;
use crate::package::PackageId;
use crate::syntax::normalize;

impl ReplState<'_> {
    /// Takes `module.name`, a name that is declared or exposed, or a module.
    pub fn show_doc(&mut self, written: &str) -> Outcome {
        let name = normalize(written);
        if let Some((module, member)) = name.split_once('.') {
            let module = Name::from(module);
            let module =
                self.memory.module_called(&module, &self.workspace.layout).unwrap_or(module);
            return self.show_member(&module, member.trim_matches('`'));
        }
        let layout = self.workspace.layout.clone();
        match self.memory.declaration_of(&name) {
            Some(Item::Use { path, .. }) => self.show_member(&path.clone(), &name),
            Some(Item::Typed(typed)) if matches!(typed.phrase.kind, PhraseKind::Type { .. }) => {
                self.session.print(&printable(typed.phrase.excerpt.text()))
            }
            Some(Item::Typed(_)) => self.show_type(written, &format!("{name} : ")),
            None if name.contains('/') || self.memory.module_called(&name, &layout).is_some() => {
                self.show_interface(written)
            }
            None if let Some(module) = prelude_module_of(&name) => {
                self.show_member(&module.into(), &name)
            }
            None => Err(self.undocumented(&name)),
        }
    }

    /// Shows a module's output. For a constructor it shows the datatype, and if no output has the
    /// name, the input that does.
    fn show_member(&mut self, module: &Name, name: &str) -> Outcome {
        let linked = self.build_with(std::slice::from_ref(module));
        let id = linked.link.instances.as_used(module_or_interface(self.session, &linked, module)?);
        let Signature { inputs, mut outputs, .. } = Signature::of(&linked.link, id);
        for (entry, (name, output)) in
            outputs.iter_mut().zip(linked.link.instances.get(id).outputs())
        {
            if let Some(in_bindery) = describe::core_export(&linked.link, output, name) {
                *entry = in_bindery;
            }
        }
        let datatypes: Vec<_> = linked
            .link
            .instances
            .exported_constructors(id)
            .filter(|(constructor, ..)| *constructor == name)
            .map(|(_, _, datatype)| datatype)
            .collect();
        let exported = outputs
            .iter()
            .filter(|output| output.name == name || datatypes.contains(&&output.name));
        let mut text: String = exported.map(|output| documented("export", output)).collect();
        if text.is_empty() {
            text.extend(
                inputs
                    .iter()
                    .filter(|input| input.name == name)
                    .map(|input| documented("import", input)),
            );
        }
        if text.is_empty() {
            let known = outputs.iter().map(|output| &output.name);
            let error = Diagnostic::new(
                Code::UnknownName,
                format!("the module `{module}` has no output `{name}`"),
            )
            .note(format!("its outputs: {}", listing(known.clone())))
            .suggest(name, known);
            return Err(self.session.reject(error));
        }
        self.session.print(&printable(text.trim_end()))
    }

    fn undocumented(&mut self, name: &Name) -> Exit {
        let linked =
            self.build_with(&Vec::from_iter(self.workspace.layout.modules.iter().cloned()));
        let link = &linked.link;
        let has_name = |&id: &_| {
            link.instances.exported(id, name).is_some()
                || link
                    .instances
                    .exported_constructors(id)
                    .any(|(constructor, ..)| constructor == name)
        };
        let holders = link.instances.ids().filter(has_name).map(|id| link.instances.get(id));
        let paths: Vec<_> = holders
            .map(|holder| match holder.package {
                PackageId::STANDARD => format!("{}.{name}", holder.name.trim_start_matches("std/")),
                _ => format!("{}.{name}", holder.name),
            })
            .collect();
        let error = Diagnostic::new(Code::UnknownName, format!("nothing here is called `{name}`"));
        self.session.reject(match paths.is_empty() {
            true => error.help("`:doc` takes a module, or a name like `list.map`"),
            false => error.help(format!("name its module too, as in {}", listing(paths))),
        })
    }
}
