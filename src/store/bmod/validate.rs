//! Checks that every index in a `.bmod` is in range and every type is well formed, before other
//! code relies on that.
//!
//! The code in the file is not type-checked again, so it may not match its interface and may get
//! stuck. It cannot do harm: the evaluator is safe on any term, and code with an effect primitive
//! is refused here, so effects can only arrive through inputs.

use super::{Bmod, BmodPart, BmodTarget, BmodUnit, ForeignUnit, Reference, StoredPackages};
use crate::calculus::{Kind, Operation, Term};
use crate::data::Purity;
use crate::link::{Enclosure, OutputRef, PartOrigin};
use crate::module::{InputSort, Needed, OutputSort};
use crate::types::{Head, Type, TypeDefKind};

/// What is wrong with a file.
pub(super) type Flaw = &'static str;
type Checked = Result<(), Flaw>;

fn require(holds: bool, otherwise: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(otherwise) }
}

impl Bmod {
    pub(super) fn validate(&self) -> Checked {
        self.units.iter().try_for_each(BmodUnit::validate)?;
        require(self.parts.len() <= crate::diagnostic::limits::MODULE_COPIES, "too many parts")?;
        for (index, part) in self.parts.iter().enumerate() {
            match (self.units.get(part.unit as usize), self.foreign_unit(part)) {
                (Some(unit), _) => self.check_part(part, unit)?,
                (None, Some(unit)) => self.check_foreign_part(part, unit)?,
                (None, None) => return Err("a part has no unit"),
            }
            part.origin.iter().try_for_each(|origin| self.check_origin(index, origin))?;
        }
        self.outputs.iter().try_for_each(|(_, output)| {
            self.check_output(*output)?;
            let unit = self.foreign_unit(&self.parts[output.part as usize]);
            require(
                unit.is_none_or(|unit| (output.index as usize) < unit.outputs),
                "an output is no export",
            )
        })
    }

    fn foreign_unit(&self, part: &BmodPart) -> Option<&ForeignUnit> {
        self.foreign_units.get((part.unit as usize).checked_sub(self.units.len())?)
    }

    fn check_part(&self, part: &BmodPart, unit: &BmodUnit) -> Checked {
        let inputs = &unit.interface.inputs;
        require(part.ports.len() == inputs.len(), "a part does not match its unit")?;
        for ((_, target), input) in part.ports.iter().zip(inputs.iter()) {
            let is_witness = matches!(input.sort, InputSort::Witness(_));
            require(
                is_witness == matches!(target, Some(BmodTarget::Witness)),
                "a misplaced witness",
            )?;
            match target {
                Some(BmodTarget::Output(reference)) => self.check_reference(reference)?,
                Some(BmodTarget::Type { ty, named, .. }) => {
                    check_type(ty, &|index, _| (index as usize) < named.len())?;
                    named.iter().try_for_each(|reference| self.check_reference(reference))?;
                }
                Some(BmodTarget::Enclosed(Enclosure { parts, outputs })) => {
                    require(parts.end as usize <= self.parts.len(), "open code has no parts")?;
                    for (_, output) in outputs {
                        require(parts.contains(&output.part), "open code gives another's output")?;
                        self.check_output(*output)?;
                    }
                }
                Some(BmodTarget::Stub(_) | BmodTarget::Number { .. } | BmodTarget::Members(_)) => {
                    return Err("what fills an input of Bindery code is only for an import");
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn check_foreign_part(&self, part: &BmodPart, unit: &ForeignUnit) -> Checked {
        require(part.ports.len() == unit.inputs, "a part does not match its unit")?;
        part.ports.iter().flat_map(|(_, target)| target).try_for_each(|target| match target {
            BmodTarget::Output(reference) => self.check_reference(reference),
            BmodTarget::Members(members) => {
                members.iter().try_for_each(|(_, it)| self.check_reference(it))
            }
            BmodTarget::Stub(_) | BmodTarget::Number { .. } => Ok(()),
            _ => Err("what fills an import is only for Bindery code"),
        })
    }

    fn check_origin(&self, index: usize, origin: &PartOrigin) -> Checked {
        let first = index.checked_sub(origin.position as usize);
        let is_within =
            first.is_some_and(|first| first + origin.parts as usize <= self.parts.len());
        require(is_within && origin.position < origin.parts, "a module lacks some of its parts")
    }

    fn check_reference(&self, reference: &Reference) -> Checked {
        if let Reference::Own(output) = reference { self.check_output(*output) } else { Ok(()) }
    }

    fn check_output(&self, OutputRef { part, index }: OutputRef) -> Checked {
        let outputs = self.parts.get(part as usize).and_then(|part| {
            let own = self.units.get(part.unit as usize).map(|unit| unit.interface.outputs.len());
            own.or(self.foreign_unit(part).map(|unit| unit.outputs + unit.members.len()))
        });
        require(outputs.is_some_and(|count| (index as usize) < count), "a wire leads nowhere")
    }
}

impl StoredPackages {
    /// What the files hold is checked as they are read, like those of any package.
    pub(super) fn validate(&self) -> Checked {
        require(!self.0.is_empty(), "it has no package")?;
        for (position, package) in self.0.iter().enumerate() {
            let later = position + 1..self.0.len();
            let dependencies_are_later = package.dependencies.iter().all(|it| later.contains(it));
            require(dependencies_are_later, "a dependency leads nowhere")?;
            let are_distinct = package.modules.is_sorted_by(|a, b| a.path < b.path);
            require(are_distinct, "its modules are out of order")?;
        }
        Ok(())
    }
}

impl BmodUnit {
    fn validate(&self) -> Checked {
        let (interface, definitions) = (&self.interface, self.code.definitions());
        let entry =
            |index: u32| interface.types.get(index as usize).ok_or("a type that does not exist");
        let check = |ty| {
            check_type(ty, &|index, given| {
                entry(index).is_ok_and(|definition| definition.params.len() == given)
            })
        };
        let mut is_imported = vec![false; interface.types.len()];
        require(
            interface.inputs.len() == self.code.input_count(),
            "the inputs do not match the code",
        )?;
        for input in interface.inputs.iter() {
            match &input.sort {
                InputSort::Value(ty) | InputSort::Witness(ty) => check(ty)?,
                InputSort::Foreign(_) => return Err("a WebAssembly import"),
                InputSort::Type(index) => {
                    is_imported[entry(*index).map(|_| *index as usize)?] = true
                }
            }
        }
        for (definition, is_imported) in interface.types.iter().zip(is_imported) {
            require(
                is_imported == matches!(definition.kind, TypeDefKind::Input { .. }),
                "a stray type input",
            )?;
            definition
                .constructors()
                .iter()
                .flat_map(|constructor| &constructor.fields)
                .try_for_each(check)?;
            if let TypeDefKind::Alias(ty) = &definition.kind {
                check(ty)?;
            }
        }
        for output in interface.outputs.iter() {
            match &output.sort {
                OutputSort::Value { ty, definition } => {
                    check(ty)?;
                    require(
                        (*definition as usize) < definitions.len(),
                        "an output has no definition",
                    )?;
                }
                OutputSort::Foreign { .. } => return Err("a WebAssembly export"),
                OutputSort::Type(index) | OutputSort::PrivateType(index) => _ = entry(*index)?,
            }
        }
        let exists = |needed| match needed {
            Needed::Definition(index) => (index as usize) < definitions.len(),
            Needed::Input(index) => (index as usize) < interface.inputs.len(),
        };
        require(interface.needs.len() == definitions.len(), "the summaries do not match the code")?;
        require(
            interface.needs.iter().flat_map(|needs| &needs.uses).all(|need| exists(need.needed)),
            "a summary leads nowhere",
        )
    }
}

fn check_type(ty: &Type, is_named: &dyn Fn(u32, usize) -> bool) -> Checked {
    let is_well_formed = |part: &Type| match part {
        Type::Unknown => false,
        Type::Variable(_) => true,
        Type::Apply(Head::Named(index), arguments) => is_named(*index, arguments.len()),
        Type::Apply(Head::Record(names) | Head::Code(names), _)
            if !names.is_sorted_by(|a, b| a < b) =>
        {
            false
        }
        Type::Apply(head, arguments) => head.arity().is_none_or(|arity| arity == arguments.len()),
    };
    require(ty.parts().all(is_well_formed), "an ill-formed type")
}

/// Refuses a term that holds an effect primitive.
pub(super) fn check_term(term: &Term) -> Checked {
    let mut has_no_effects = true;
    term.each_node(|node| {
        if let Kind::Operate(Operation::Primitive(primitive), _) = node.kind() {
            has_no_effects &= matches!(primitive.purity(), Purity::Pure | Purity::Plumbing);
        }
    });
    require(has_no_effects, "its code holds an effect, and those may only arrive through inputs")
}
