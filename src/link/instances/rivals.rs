//! Entries for one module that nothing puts in order, since their packages stand side by side.
//!
//! They are applied in more than one order. If the module comes out the same, there was nothing to
//! choose. If not, the linker does not choose.

use std::collections::BTreeMap;

use super::recipes::RecipeStep;
use crate::diagnostic::{Code, Diagnostic, Name, Place};
use crate::link::{Hierarchy, Mixin, OutputRef, PackageId, Port, Target, UnitId};
use crate::module::Wanted;

impl RecipeStep<'_> {
    /// Bindings of different packages are all kept, and wiring settles each input for itself.
    fn may_interfere(self, other: Self, hierarchy: &Hierarchy) -> bool {
        let only_bind = self.entry.operators.only_binds() && other.entry.operators.only_binds();
        // One package may have two entries, through two routes to the module.
        self.author == other.author
            || hierarchy.are_side_by_side(self.author, other.author) && !only_bind
    }
}

/// Another order for a recipe's steps, in which `delayed` comes after its `rivals`.
pub(super) struct Reordering<'a> {
    pub steps: Vec<RecipeStep<'a>>,
    delayed: RecipeStep<'a>,
    rivals: Vec<RecipeStep<'a>>,
}

/// With the given order, these have each pair of steps that may interfere both ways round.
pub(super) fn reorderings<'a>(
    steps: &[RecipeStep<'a>],
    hierarchy: &Hierarchy,
) -> Vec<Reordering<'a>> {
    let delay = |(position, &delayed): (usize, &RecipeStep<'a>)| {
        let (before, after) = (&steps[..position], &steps[position + 1..]);
        let (above, beside): (Vec<RecipeStep>, Vec<RecipeStep>) =
            after.iter().partition(|it| hierarchy.is_above(it.author, delayed.author));
        let rivals: Vec<_> =
            beside.iter().copied().filter(|&it| delayed.may_interfere(it, hierarchy)).collect();
        let steps = || [before, &beside, &[delayed], &above].concat();
        (!rivals.is_empty()).then(|| Reordering { steps: steps(), delayed, rivals })
    };
    steps.iter().enumerate().filter_map(delay).collect()
}

impl Reordering<'_> {
    pub fn ambiguity(&self, module: &Name) -> Diagnostic {
        let message =
            format!("what `{module}` becomes depends on which of its entries comes first");
        let error = Diagnostic::new(Code::AmbiguousInput, message)
            .at(self.delayed.entry.name.place, "it is changed here");
        let error =
            self.rivals.iter().fold(error, |it, rival| it.at(rival.entry.name.place, "and here"));
        if self.rivals.iter().all(|rival| rival.author == self.delayed.author) {
            return error
                .help("these are two paths to one module; put the lines under one of them");
        }
        error
            .note("these packages share the module, and neither depends on the other")
            .help("let each make a copy of its own with `from`, and change that")
            .help("if both override one output, an `override` of it in the root settles it")
    }
}

/// A mixin without the order of its parts and outputs.
#[derive(PartialEq)]
pub(super) struct MixinOutline<'a> {
    inputs: Vec<(PartName<'a>, Vec<PortOutline<'a>>)>,
    outputs: BTreeMap<&'a Name, OutputName<'a>>,
}

type PartName<'a> = (UnitId, &'a [PackageId]);
type OutputName<'a> = (PartName<'a>, u32);
type PortOutline<'a> = (&'a Wanted, Vec<(Option<Place>, Option<OutputName<'a>>)>);

impl<'a> MixinOutline<'a> {
    pub fn of(mixin: &'a Mixin) -> Self {
        let part_name = |index: usize| (mixin.parts[index].unit, &mixin.parts[index].lineage[..]);
        let output_name = |output: OutputRef| (part_name(output.part as usize), output.index);
        let port_outline = |port: &'a Port| {
            let fillings = port.fillings.iter().map(|filling| match filling.target {
                Target::Own(output) => (filling.place, Some(output_name(output))),
                _ => (filling.place, None),
            });
            (&port.wanted, sorted(fillings))
        };
        let inputs =
            mixin.parts.iter().enumerate().map(|(index, part)| {
                (part_name(index), part.ports.iter().map(port_outline).collect())
            });
        let outputs = mixin.outputs.iter().map(|(name, it)| (name, output_name(it.output)));
        Self { inputs: sorted(inputs), outputs: outputs.collect() }
    }
}

fn sorted<T: Ord>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.collect();
    items.sort();
    items
}
