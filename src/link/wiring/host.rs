//! What is different for a WebAssembly import: the host may provide it.
//!
//! So a module that takes the place of `env` need not have all of `env`. What it lacks goes on to
//! the other lines, and then to the host if it is listed or is WASI's.

use super::{Provider, Socket, Unfilled, Wire};
use crate::diagnostic::Name;
use crate::link::{Filling, HostName, Linker, PackageId, Reason};
use crate::wasm::is_wasi;

impl Linker {
    /// Whether a line sends an import's whole module to one that lacks this import.
    pub(super) fn passes_over(&self, Socket { port, .. }: Socket, line: &Filling) -> bool {
        let module =
            line.target.whole_module().filter(|_| port.import.is_some() && line.is_for_whole_use);
        let module = module.and_then(|module| self.find(module));
        module.is_some_and(|module| self.exported(module, &port.wanted.name).is_none())
    }

    /// For an import that no package claims.
    pub(super) fn fill_import(&self, socket: Socket, used: &Name) -> Result<Wire, Unfilled> {
        let own = socket.port.fillings.iter().chain(&socket.port.fallbacks).map(|it| &**it);
        let mut lines =
            own.chain(self.chain(socket.part).flat_map(|it| self.project_lines(it, socket)));
        let (module, place) = match lines.find(|line| self.passes_over(socket, line)) {
            Some(line) => (line.target.whole_module().unwrap_or(used), line.place),
            None => (used, None),
        };
        let module = self.find(module).ok_or_else(|| Unfilled::NoModule(used.clone()));
        match module.and_then(|it| self.provider(socket, it, &socket.port.wanted.name, place)) {
            Ok(provider) => Ok(Wire::unwritten(provider, Reason::Use)),
            Err(Unfilled::Reported) => Err(Unfilled::Reported),
            Err(why) => self.leave_to_host(socket).ok_or(why),
        }
    }

    fn leave_to_host(&self, Socket { part, port, .. }: Socket) -> Option<Wire> {
        let name: HostName = self.host_name_of(part, port)?;
        let listed = &self.library.layout.package(PackageId::ROOT).manifest.wasm.imports;
        let line = listed.iter().find(|pattern| name.matches(&pattern.text));
        let wire = Wire {
            place: line.map(|it| it.place),
            ..Wire::unwritten(Provider::Host, Reason::Host)
        };
        (line.is_some() || is_wasi(&name.module)).then_some(wire)
    }
}
