//! What a binding points at, with its module paths read as the whole project spells them.

use std::sync::Arc;

use super::{Enclosure, Instances, OutputId, OutputRef, PartId};
use crate::diagnostic::Name;
use crate::manifest::{Binding, Snippet, TypeBinding, TypePath};
use crate::package::{Layout, PackageId};
use crate::types::Type;
use crate::wasm::Stub;

#[derive(Clone, Debug)]
pub(crate) enum Target {
    /// An output of the same mixin, as `freeze` and `hide` bind.
    Own(OutputRef),
    /// An output of a shared instance. With no `output`, the one named as the input is.
    Shared {
        module: Name,
        output: Option<Name>,
    },
    Expression(Arc<Snippet>),
    Type(Arc<BoundType>),
    Stub(Stub),
    /// Some of its own mixin's parts as open code, which is how a `.bmod` holds a `<<use m>>`.
    Enclosed(Arc<Enclosure>),
    /// The outputs that fill a component's interface, by its names for them. Only a `.bmod` has it.
    Members(Arc<[(Name, Target)]>),
    /// Whoever rebinds the open code that its part is in.
    Caller,
    /// Evidence of the input's own type.
    Witness,
    /// The binding is faulty, which the check of its manifest reports.
    Faulty,
}

/// The type in `{ type = "..." }`.
#[derive(Clone, Debug)]
pub(crate) struct BoundType {
    pub text: String,
    pub params: Vec<Name>,
    pub ty: Type,
    /// What each `Head::Named` in `ty` stands for.
    pub named: Vec<Target>,
}

impl Target {
    /// For a binding in `author`'s manifest.
    pub(in crate::link) fn of(binding: &Binding, author: PackageId, layout: &Layout) -> Self {
        let shared = |module: &Name, output: Option<&Name>| Self::Shared {
            module: layout.full_name(author, module),
            output: output.cloned(),
        };
        let of_path = |path: &TypePath| shared(&path.module, Some(&path.output));
        match binding {
            Binding::Module { module, output, .. } => shared(module, output.as_ref()),
            Binding::Expression(snippet) => Self::Expression(snippet.clone()),
            Binding::Stub(stub) => Self::Stub(*stub),
            Binding::Type(binding) => match &**binding {
                TypeBinding::Path(path) => of_path(path),
                TypeBinding::Built { text, params, ty, named } => Self::Type(Arc::new(BoundType {
                    text: text.clone(),
                    params: params.clone(),
                    ty: ty.clone(),
                    named: named.iter().map(of_path).collect(),
                })),
                TypeBinding::Faulty(_) => Self::Faulty,
            },
        }
    }

    pub(in crate::link) fn module(&self) -> Option<&Name> {
        if let Self::Shared { module, .. } = self { Some(module) } else { None }
    }

    /// The output that it names, in a binding of one of `part`'s inputs. `None` unless it names one.
    pub(in crate::link) fn output(&self, instances: &Instances, part: PartId) -> Option<OutputId> {
        match self {
            Self::Own(output) => Some(instances.get(instances.owner(part)).locate(*output)),
            Self::Shared { module, output } => {
                instances.exported(instances.find_used(module)?, output.as_ref()?)
            }
            _ => None,
        }
    }

    /// The module, if the binding names no output of it, and so can stand in for a whole `use`.
    pub(in crate::link) fn whole_module(&self) -> Option<&Name> {
        if let Self::Shared { module, output: None } = self { Some(module) } else { None }
    }

    /// Whether its key may be a used module, and not one input.
    pub(in crate::link) fn can_fill_a_use(&self) -> bool {
        matches!(self, Self::Stub(_)) || self.whole_module().is_some()
    }

    /// Whether two manifests' bindings say the same.
    pub(in crate::link) fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Shared { module: a, output: x }, Self::Shared { module: b, output: y }) => {
                (a, x) == (b, y)
            }
            (Self::Expression(a), Self::Expression(b)) => a.is_like(b),
            (Self::Type(a), Self::Type(b)) => a.is_like(b),
            (Self::Stub(a), Self::Stub(b)) => a == b,
            _ => false,
        }
    }

    /// Adds `offset` to every reference to a part of its own mixin, as a sum must.
    pub(super) fn shift_parts(&mut self, offset: u32) {
        match self {
            Self::Own(output) => output.part += offset,
            Self::Enclosed(enclosure) => {
                let Enclosure { parts, outputs } = Arc::make_mut(enclosure);
                *parts = parts.start + offset..parts.end + offset;
                outputs.iter_mut().for_each(|(_, output)| output.part += offset);
            }
            Self::Members(members) => {
                Arc::make_mut(members).iter_mut().for_each(|(_, member)| member.shift_parts(offset))
            }
            Self::Type(bound) => {
                Arc::make_mut(bound).named.iter_mut().for_each(|named| named.shift_parts(offset))
            }
            _ => {}
        }
    }
}

impl BoundType {
    pub(in crate::link) fn is_like(&self, other: &Self) -> bool {
        self.ty == other.ty && self.named.iter().zip(&other.named).all(|(a, b)| a.is_like(b))
    }

    /// The type with `missing` more arguments, which are its parameters: `Two Unit` to `Two Unit a`.
    pub(in crate::link) fn with_parameters(&self, missing: usize) -> Self {
        let params: Vec<Name> = (0..missing).map(|number| format!("a{number}").into()).collect();
        let mut ty = self.ty.clone();
        if let Type::Apply(_, arguments) = &mut ty {
            arguments.extend(params.iter().cloned().map(Type::Variable));
        }
        Self { params, ty, ..self.clone() }
    }
}
