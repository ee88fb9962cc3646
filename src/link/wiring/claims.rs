//! Which package decides what fills an input.
//!
//! Packages are asked from the bottom up, and each may make a *claim*:
//!
//! - A line in the module's own `bind` is a claim, and beats all claims below it.
//! - Otherwise a package claims an input by rule 2 or 4 only if no package below it has.
//! - If those below it disagree, its `[bind]` settles the matter.
//!
//! So each package sees what it would see if it were the root. The claims that none above them
//! beats are left *standing*, and those must agree.

use super::{Socket, Unfilled, Wire};
use crate::link::{Filling, InstanceId, Linker, PackageId, PartId, Reason, Target};

#[derive(Clone, Copy)]
pub(super) enum Claim<'a> {
    Line(&'a Filling),
    /// By rule 4.
    Output(InstanceId),
}

impl Linker {
    /// The packages whose rules 2 and 4 apply to a part, lowest first: that of its code, each that
    /// copied it, and then all above the last of those.
    pub(in crate::link) fn chain(&self, part: PartId) -> impl Iterator<Item = PackageId> {
        let lineage = match &self.part(part).lineage[..] {
            [] => &[PackageId::ROOT],
            lineage => lineage,
        };
        lineage.iter().chain(self.library.hierarchy.above(lineage[lineage.len() - 1])).copied()
    }

    /// The claims that stand once the packages of `chain` have been asked.
    pub(super) fn standing_claims<'a>(
        &'a self,
        socket: Socket<'a>,
        chain: impl Iterator<Item = PackageId>,
    ) -> Vec<Claim<'a>> {
        let (port, hierarchy) = (socket.port, &self.library.hierarchy);
        let has_own_output = self.own_output(socket).is_some();
        let bound = self.own_lines(socket);
        let mut claims: Vec<_> = bound.iter().copied().map(Claim::Line).collect();
        for package in chain {
            if bound.iter().any(|filling| filling.author == package) {
                continue;
            }
            let is_below = |it: &Claim| hierarchy.is_above(package, self.claimant(*it));
            let below = self.unbeaten(claims.iter().copied().filter(is_below).collect());
            let is_free = below.is_empty() && !has_own_output;
            if !is_free && self.all_agree(socket, &below) {
                continue;
            }
            let fallbacks = port.fallbacks.iter().rev().filter(|it| it.author == package);
            let mut lines = fallbacks.map(|it| &**it).chain(self.project_lines(package, socket));
            match lines.find(|line| !self.passes_over(socket, line)) {
                Some(line) => claims.push(Claim::Line(line)),
                None if is_free && port.wanted.module.is_none() => {
                    let providers = self.providers(package, &port.wanted.name);
                    claims.extend(providers.iter().copied().map(Claim::Output));
                }
                None => {}
            }
        }
        self.unbeaten(claims)
    }

    /// The lines of the module's own `bind`s. A stub for a whole module yields to a more exact key.
    fn own_lines<'a>(&'a self, socket: Socket<'a>) -> Vec<&'a Filling> {
        let lines = socket.port.fillings.iter().filter(|line| !self.passes_over(socket, line));
        let most_exact = |line: &'a Filling| match line.target {
            Target::Stub(_) if line.is_for_whole_use => self
                .project_lines(line.author, socket)
                .find(|it| !it.is_for_whole_use)
                .unwrap_or(line),
            _ => line,
        };
        lines.map(|line| most_exact(line)).collect()
    }

    fn claimant(&self, claim: Claim) -> PackageId {
        match claim {
            Claim::Line(filling) => filling.author,
            Claim::Output(module) => self.instance(module).package,
        }
    }

    fn unbeaten<'a>(&self, mut claims: Vec<Claim<'a>>) -> Vec<Claim<'a>> {
        if claims.len() > 1 {
            let mut claimants: Vec<_> = claims.iter().map(|&it| self.claimant(it)).collect();
            claimants.dedup();
            claims.retain(|&claim| {
                let own = self.claimant(claim);
                !claimants.iter().any(|&other| self.library.hierarchy.is_above(other, own))
            });
        }
        claims
    }

    /// Whether they lead to one provider, by whichever rules.
    pub(super) fn all_agree(&self, socket: Socket, claims: &[Claim]) -> bool {
        claims.windows(2).all(|pair| {
            match pair.iter().map(|&it| self.honour(socket, it)).collect() {
                Ok::<Vec<_>, _>(wires) => wires[0].provider.is_like(&wires[1].provider),
                Err(_) => false,
            }
        })
    }

    /// The wire that a claim asks for.
    pub(super) fn honour(&self, socket: Socket, claim: Claim) -> Result<Wire, Unfilled> {
        match claim {
            Claim::Line(&Filling { ref target, reason, author, place, .. }) => {
                let provider = self.reach_from(socket, target, place)?;
                Ok(Wire { provider, reason, place, author: Some(author) })
            }
            Claim::Output(module) => {
                let provider = self.provider(socket, module, &socket.port.wanted.name, None)?;
                Ok(Wire::unwritten(provider, Reason::OnlyProvider))
            }
        }
    }
}
