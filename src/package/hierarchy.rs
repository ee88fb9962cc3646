//! Which packages depend on which.
//!
//! A package is *above* all that it depends on, directly or not, so the root is above every other.
//! Two packages with neither above the other are *side by side*, and neither may overrule the other.

use super::{Layout, PackageId};

#[derive(Clone, Debug, Default)]
pub(crate) struct Hierarchy {
    /// By package, its position in an order that has each after all that it depends on.
    ranks: Vec<usize>,
    /// By package, those above it, in that order.
    above: Vec<Vec<PackageId>>,
}

impl Hierarchy {
    pub fn of(layout: &Layout) -> Self {
        let count = layout.packages.len();
        let (mut ranks, mut above) = (vec![0; count], vec![Vec::new(); count]);
        for (rank, &package) in (1..).zip(&layout.order) {
            ranks[package.index()] = rank;
            let mut pending = layout.package(package).dependencies.clone();
            pending.push(PackageId::STANDARD);
            while let Some(below) = pending.pop() {
                if above[below.index()].last() != Some(&package) {
                    above[below.index()].push(package);
                    pending.extend(&layout.package(below).dependencies);
                }
            }
        }
        Self { ranks, above }
    }

    /// Lowest first, and so the root last.
    pub fn above(&self, package: PackageId) -> &[PackageId] {
        &self.above[package.index()]
    }

    pub fn is_above(&self, upper: PackageId, lower: PackageId) -> bool {
        let rank = |package: &PackageId| self.ranks[package.index()];
        self.above(lower).binary_search_by_key(&rank(&upper), rank).is_ok()
    }

    pub fn are_side_by_side(&self, one: PackageId, other: PackageId) -> bool {
        one != other && !self.is_above(one, other) && !self.is_above(other, one)
    }
}
