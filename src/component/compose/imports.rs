//! The imports of the result. All the imports that are left to the host under compatible names become
//! one, which has the highest of their versions and the members of them all.

use wasm_encoder::{ComponentExternName, ComponentTypeRef};

use super::Composer;
use super::scopes::{InterfaceScope, OuterScope, Side};
use crate::component::encode::TypeScope;
use crate::component::{Extern, ImportId, Item, names};
use crate::diagnostic::{Code, Diagnostic};

pub(super) struct HostImport {
    users: Vec<ImportId>,
    state: State,
}

#[derive(Clone, Copy)]
enum State {
    Waiting,
    /// Its type is being written, and has led to other imports that must come first.
    Started,
    Added(u32),
}

impl HostImport {
    pub fn new(users: Vec<ImportId>) -> Self {
        Self { users, state: State::Waiting }
    }
}

impl<'a> Composer<'a> {
    pub(super) fn add_imports(&mut self) -> Result<(), Box<Diagnostic>> {
        for name in Vec::from_iter(self.host_imports.keys().copied()) {
            self.host_import(name);
        }
        let Some(name) = self.tangled_import else { return Ok(()) };
        let message = format!("the host's `{name}` and another import need each other's resources");
        let error = Diagnostic::new(Code::ValueCycle, message)
            .note("the components disagree on which of the two interfaces uses the other")
            .help("give one component's import another name, with its module's `rename_inputs`");
        Err(error.into())
    }

    /// The import of the result that fills this import of an instance, if one does.
    pub(super) fn host_import_for(&mut self, id: ImportId) -> Option<u32> {
        self.host_import(names::canonical(self.composition.host_name(id)?))
    }

    /// Adds the import of this canonical name, unless that is done. `None` while it is being added.
    pub(super) fn host_import(&mut self, name: &'a str) -> Option<u32> {
        let import = &mut self.host_imports[name];
        match std::mem::replace(&mut import.state, State::Started) {
            State::Waiting => {
                let users = import.users.clone();
                let index = crate::stack::deep(|| self.add_import(&users));
                self.host_imports[name].state = State::Added(index);
                Some(index)
            }
            State::Started => None,
            State::Added(index) => {
                import.state = State::Added(index);
                Some(index)
            }
        }
    }

    fn add_import(&mut self, users: &[ImportId]) -> u32 {
        let composition = self.composition;
        let named = users.iter().filter_map(|&user| Some((composition.host_name(user)?, user)));
        let newest = named.max_by_key(|(name, _)| names::version(name));
        let (name, user) = newest.expect("each import of the result has a user");
        let import = composition.import(user);
        let ty = match &import.item {
            Item::Interface(_) => {
                let mut scope = InterfaceScope::new(self, Side::Import);
                users
                    .iter()
                    .for_each(|&user| scope.add_members(user.instance, composition.import(user)));
                ComponentTypeRef::Instance(scope.finish())
            }
            Item::Function(function) => {
                let mut scope = OuterScope::new(self, user.instance, Side::Import);
                ComponentTypeRef::Func(scope.function(function))
            }
            Item::Type(named) => ComponentTypeRef::Type(
                OuterScope::new(self, user.instance, Side::Import).bounds(named),
            ),
        };
        self.builder.import(extern_name(name, import), ty)
    }
}

/// An interface under a plain name keeps its note of which interface it is.
pub(super) fn extern_name<'a>(name: &'a str, item: &'a Extern) -> ComponentExternName<'a> {
    let implements = item.implements.as_deref().filter(|_| !name.contains(':'));
    ComponentExternName { implements: implements.map(Into::into), ..name.into() }
}
