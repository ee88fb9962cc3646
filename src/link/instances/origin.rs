//! The modules inside a stored program.
//!
//! A `.bmod` of a whole program is one instance. But WebAssembly is set up module by module, each
//! after those that it uses, and a trace names those modules. So each part remembers its own.

use super::{InstanceId, Instances, PartId};
use crate::diagnostic::Name;

/// The module that a part was in when its program was stored. That module's parts are neighbours.
#[derive(Clone, Debug)]
pub(crate) struct PartOrigin {
    pub module: Name,
    /// The program started from that module.
    pub is_root: bool,
    /// The part's position among that module's parts, and their number.
    pub position: u32,
    pub parts: u32,
}

impl Instances {
    /// The parts that a user of the instance starts from. In a stored program, wires reach the rest.
    pub fn root_parts(&self, id: InstanceId) -> impl Iterator<Item = PartId> {
        let is_root = |&part: &PartId| self.part(part).origin.as_ref().is_none_or(|it| it.is_root);
        self.parts_of(id).filter(is_root)
    }

    /// The module that a part is in, or was in before it was stored.
    pub fn origin_of(&self, part: PartId) -> PartOrigin {
        self.part(part).origin.clone().unwrap_or_else(|| {
            let owner = self.get(self.owner(part));
            let (position, parts) = (self.position_of(part) as u32, owner.mixin.parts.len() as u32);
            PartOrigin { module: owner.name.clone(), is_root: true, position, parts }
        })
    }

    /// The parts that `user` depends on through a wire to `provider`. To use one part of another
    /// module is to use all its parts.
    pub fn parts_used_with(&self, user: PartId, provider: PartId) -> Vec<PartId> {
        let owner = self.owner(provider);
        if owner != self.owner(user) {
            let mut parts = Vec::from_iter(self.root_parts(owner));
            parts.extend(Some(provider).filter(|provider| !parts.contains(provider)));
            return parts;
        }
        let Some(origin) = &self.part(provider).origin else { return vec![provider] };
        let first = provider.0 - origin.position;
        let module = first..first + origin.parts;
        if module.contains(&user.0) { vec![provider] } else { module.map(PartId).collect() }
    }
}
