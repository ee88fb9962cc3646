//! All the WebAssembly of one program: its core modules, its components, or both.

use std::rc::Rc;

use super::compile::Compiler;
use super::compile::refused;
use super::components::Components;
use super::limits::EngineLimits;
use super::load::Modules;
use super::native_stack::NativeStack;
use super::wasi::Sandbox;
use super::{ComponentGuests, Grants, Guests, world};
use crate::diagnostic::Diagnostic;
use crate::host::{Host, PluginLoader, Stop};
use crate::vm::{Frame, Machine};
use crate::wasm::Number;

pub(crate) struct Engine {
    modules: Option<Modules>,
    components: Option<Components>,
    /// The places where Bindery code names an export.
    mentions: Rc<Vec<Frame>>,
    stack: NativeStack,
}

impl Engine {
    /// The machine is the one that will run beside it, whose limits it takes. Nothing runs yet.
    pub fn load(
        modules: Option<Guests>,
        components: Option<ComponentGuests>,
        grants: Grants,
        machine: &Machine,
    ) -> Result<Self, Box<Diagnostic>> {
        let (sandbox, limits) = (Sandbox::open(&grants)?, EngineLimits::of(machine));
        // Each kind has a store, and wasmtime counts the depth of each store's calls apart.
        let stores = modules.iter().len() + components.iter().len();
        let stack = NativeStack::new(stores * limits.stack_bytes).map_err(refused)?;
        let compiler = Compiler::new(&limits).map_err(refused)?;
        let modules = modules.map(|it| Modules::load(it, sandbox, &compiler, limits.clone()));
        let modules = modules.transpose()?;
        let components = components.map(|it| Components::load(it, grants, &compiler, limits));
        Ok(Self { modules, components: components.transpose()?, mentions: Rc::default(), stack })
    }

    /// What `build -o` would warn of in the set-up of the core modules.
    pub fn warnings(&self) -> &[Diagnostic] {
        self.modules.as_ref().map_or(&[], |modules| &modules.warnings)
    }

    /// The value of a core module's export that is an immutable global.
    pub fn constant(&self, export: usize) -> Option<Number> {
        self.modules.as_ref()?.constant(export)
    }

    /// Gives the number by which a `@wasm_call` or a `@component_call` says that it was written there.
    pub fn add_mention(&mut self, mention: Frame) -> usize {
        Rc::make_mut(&mut self.mentions).push(mention);
        self.mentions.len() - 1
    }

    /// Like [`Host::perform`].
    pub fn perform(
        &mut self,
        machine: &mut Machine,
        host: &mut Host,
        load_plugin: &mut PluginLoader,
    ) -> Result<(), Stop> {
        let Self { modules, components, mentions, stack } = self;
        host.attach(machine);
        let session = components.as_mut().map(|it| it.session(mentions, host.arguments()));
        let session = session.transpose()?;
        let perform = || match (modules, session) {
            (Some(modules), None) => modules.perform(machine, mentions),
            (Some(modules), Some(mut session)) => {
                session.lend(|| modules.perform(machine, mentions))
            }
            (None, Some(mut session)) => session.perform_alone(machine),
            (None, None) => unreachable!("a program without WebAssembly has no engine"),
        };
        stack.run(|| world::lend(host, load_plugin, perform))
    }

    /// Drops the instances, with their open files and their resources. The next action gets new ones.
    pub fn renew(&mut self, machine: &mut Machine) {
        self.modules.iter_mut().for_each(Modules::renew);
        self.components.iter_mut().for_each(Components::renew);
        machine.forget_outside_memory();
        machine.release_all();
    }
}
