//! What stands in for the engine in a build without it: no program with WebAssembly loads.

use super::{ComponentGuests, Grants, Guests};
use crate::diagnostic::{Code, Diagnostic};
use crate::host::{Host, PluginLoader, Stop};
use crate::vm::{Frame, Machine};
use crate::wasm::Number;

pub(crate) enum NoEngine {}

impl NoEngine {
    pub fn load(
        modules: Option<Guests>,
        components: Option<ComponentGuests>,
        _: Grants,
        _: &Machine,
    ) -> Result<Self, Box<Diagnostic>> {
        let module = modules.iter().flat_map(|it| &it.modules).map(|module| module.title.as_str());
        let component = components.iter().flat_map(|it| &it.instances).map(|it| it.file.as_str());
        let title = module.chain(component).next().unwrap_or("the program");
        let message = format!("{title} is WebAssembly, and this build of Bindery has no engine");
        let error = Diagnostic::new(Code::BadWasm, message);
        Err(error.help("turn on the crate's feature `engine`").into())
    }

    pub fn warnings(&self) -> &[Diagnostic] {
        match *self {}
    }

    pub fn constant(&self, _: usize) -> Option<Number> {
        match *self {}
    }

    pub fn add_mention(&mut self, _: Frame) -> usize {
        match *self {}
    }

    pub fn perform(
        &mut self,
        _: &mut Machine,
        _: &mut Host,
        _: &mut PluginLoader,
    ) -> Result<(), Stop> {
        match *self {}
    }

    pub fn renew(&mut self, _: &mut Machine) {
        match *self {}
    }
}
