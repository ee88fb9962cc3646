//! Whether a provider fits an input of Bindery code, once all type inputs are substituted.

use crate::diagnostic::{Name, Remark, abbreviate_both, count, listing};
use crate::link::check::{Fit, Mismatch};
use crate::link::types::ReplacedTypes;
use crate::link::{
    BoundType, InputId, Link, OpenModule, OutputId, PartId, Plan, Provider, Types, Wire,
};
use crate::module::OpenCodeName;
use crate::module::{InputSort, OutputSort};
use crate::types::{Constructor, Head, Type, TypeDef, TypeDefKind};

pub(super) fn wire_fits(link: &Link, plan: &Plan, input: InputId, wire: &Wire) -> Fit {
    let port = link.instances.port(input);
    match (&link.instances.input(input).sort, &wire.provider) {
        // The type checker holds each rebinder to the type of the `<<use m>>`, which has this input's.
        _ if port.is_left_to_caller() => Ok(()),
        (InputSort::Value(wanted), Provider::Caller) => {
            let mut given = plan.goal.caller.iter().flatten();
            let given =
                given.find(|(name, _)| port.name.is_spelled(name)).map(|(_, ty)| ty.clone());
            subtype(&link.types, given, link.types.expand(input.part, wanted))
        }
        (_, provider) => provider_fits(link, input, provider),
    }
}

pub(super) fn provider_fits(link: &Link, input: InputId, provider: &Provider) -> Fit {
    let declared = link.instances.input(input);
    let wanted = match &declared.sort {
        InputSort::Value(wanted) => wanted,
        InputSort::Type(index) => return type_fits(link, input.part, *index, provider),
        InputSort::Witness(_) => return Ok(()),
        InputSort::Foreign(_) => unreachable!("Bindery code has no foreign inputs"),
    };
    match provider {
        Provider::Output(output, _) => value_fits(link, *output, input.part, wanted),
        // A constant is only text here. It is checked when it is compiled.
        Provider::Expression(_) => Ok(()),
        Provider::Code(open) => open_code_fits(link, input, open, wanted),
        Provider::Stub(_) | Provider::Members(_) => {
            Err(Mismatch::of("a value", "only for WebAssembly"))
        }
        Provider::Type(_) | Provider::Host | Provider::Witness | Provider::Caller => {
            Err(Mismatch::of("a value", "a type"))
        }
    }
}

pub(super) fn replacement_fits(link: &Link, old: OutputId, new: OutputId) -> Fit {
    match (&link.instances.output(old).sort, link.instances.arity(old)) {
        (OutputSort::Value { ty, .. }, _) => value_fits(link, new, old.part, ty),
        (_, wanted) => arity_fits(wanted.unwrap_or_default(), link.instances.arity(new)),
    }
}

fn open_code_fits(link: &Link, input: InputId, open: &OpenModule, wanted: &Type) -> Fit {
    let (types, declared) = (&link.types, link.instances.input(input));
    let rebinders = &OpenCodeName::parse(&declared.name.member).unwrap_or_default().rebinders;
    let refuse = |why: String| Mismatch::of("open code", "not of that type").because(why);
    let provided =
        types.of_open_code(open, Some(declared.code_labels()), rebinders).map_err(refuse)?;
    let Some(wanted) = types.expand(input.part, wanted) else { return subtype(types, None, None) };
    let replaced = ReplacedTypes { types, rebinders, wanted: &wanted };
    for inner in open.inputs(&link.instances) {
        let port = link.instances.port(inner);
        if let InputSort::Type(index) = link.instances.input(inner).sort
            && port.is_left_to_caller()
            && rebinders.iter().any(|rebinder| rebinder.member_in(&port.name.member).is_some())
        {
            let expand = |ty: &Type| replaced.substitute(&types.expand(inner.part, ty)?).ok();
            let definition = &link.instances.interface(inner.part).types[index as usize];
            constructors_fit(types, index, definition, &expand).map_err(|mismatch| {
                Box::new(Mismatch {
                    wanted: format!("open code whose `{}` can be {}", port.name, mismatch.provided),
                    provided: format!("open code that needs {}", mismatch.wanted),
                    ..*mismatch
                })
            })?;
        }
    }
    let provided = replaced.substitute(&provided);
    let provided = provided.map_err(|name| refuse(format!("no type is passed for `{name}`")))?;
    subtype(types, Some(provided), Some(wanted))
}

/// `wanted` is in the terms of `part`.
fn value_fits(link: &Link, output: OutputId, part: PartId, wanted: &Type) -> Fit {
    let types = &link.types;
    match &link.instances.output(output).sort {
        // Nearly every wire is like this, and needs no expansion.
        OutputSort::Value { ty, .. }
            if (std::ptr::eq(&**ty, wanted) || **ty == *wanted) && !wanted.mentions_named() =>
        {
            Ok(())
        }
        OutputSort::Value { ty, .. } => {
            subtype(types, types.expand(output.part, ty), types.expand(part, wanted))
        }
        OutputSort::Foreign { ty, .. } => {
            let (quoted, kind) = (ty.quoted(), link.instances.unit(output.part).kind.title());
            let Some(provided) = types.of_output(output) else {
                return Err(Mismatch::of("a Bindery value", &quoted).because(ty.what_crosses()));
            };
            subtype(types, Some(provided), types.expand(part, wanted))
                .map_err(|mismatch| mismatch.because(format!("in {kind} it is {quoted}")))
        }
        OutputSort::Type(_) | OutputSort::PrivateType(_) => Err(Mismatch::of("a value", "a type")),
    }
}

/// Compares two expanded types. `None` stands for one that was too large to expand.
fn subtype(types: &Types, provided: Option<Type>, wanted: Option<Type>) -> Fit {
    let (Some(provided), Some(wanted)) = (provided, wanted) else {
        return Err(Mismatch::of("a type too large to compare", "its like"));
    };
    let Err(mut notes) = types.fits(&provided, &wanted) else { return Ok(()) };
    if provided.named().any(|a| wanted.named().any(|b| are_copies_of_opaque(types, a, b))) {
        notes.push(Remark::Detail("an opaque type is distinct in each copy of its module".into()));
    }
    let clash = first_named_clash(&types.canonical(&wanted), &types.canonical(&provided));
    let named_types = wanted.named().chain(provided.named()).collect();
    let [wanted, provided] = types.show_apart([&wanted, &provided]).map(|text| format!("`{text}`"));
    Err(Box::new(Mismatch {
        summary: None,
        place: None,
        wanted,
        provided,
        notes,
        named_types,
        clash,
    }))
}

fn are_copies_of_opaque(types: &Types, one: u32, other: u32) -> bool {
    let definition = types.definition(one).1;
    one != other
        && matches!(definition.kind, TypeDefKind::Data { opaque: true, .. })
        && std::ptr::eq(definition, types.definition(other).1)
}

fn first_named_clash(one: &Type, other: &Type) -> Option<[Type; 2]> {
    let (one_head, other_head) = (one.head()?, other.head()?);
    if one_head == other_head {
        let mut pairs = one.arguments().iter().zip(other.arguments());
        return pairs.find_map(|(a, b)| first_named_clash(a, b));
    }
    let has_name = matches!((one_head, other_head), (Head::Named(_), _) | (_, Head::Named(_)));
    has_name.then(|| [one.clone(), other.clone()])
}

/// For the type input at `index` in the table of `part`.
fn type_fits(link: &Link, part: PartId, index: u32, provider: &Provider) -> Fit {
    let arity = match provider {
        Provider::Output(output, _) => link.instances.arity(*output),
        Provider::Type(bound) => {
            is_well_formed(link, part, bound)?;
            Some(bound.params.len())
        }
        _ => None,
    };
    let wanted = &link.instances.interface(part).types[index as usize];
    arity_fits(wanted.params.len(), arity)?;
    constructors_fit(&link.types, index, wanted, &|ty| link.types.expand(part, ty))
}

/// `provided` is `None` for what is no type.
fn arity_fits(wanted: usize, provided: Option<usize>) -> Fit {
    match provided {
        None => Err(Mismatch::of("a type", "a value")),
        Some(provided) if provided == wanted => Ok(()),
        Some(provided) => Err(Mismatch::of(&type_of_arity(wanted), &type_of_arity(provided))),
    }
}

/// Each name in a bound type must be a type, and have as many arguments as it takes.
fn is_well_formed(link: &Link, part: PartId, bound: &BoundType) -> Fit {
    for inner in bound.ty.parts() {
        let Type::Apply(Head::Named(named), arguments) = inner else { continue };
        let output = bound.named[*named as usize].output(&link.instances, part);
        if output.and_then(|output| link.instances.arity(output)) != Some(arguments.len()) {
            let provided = format!("`{}`, which names something else", bound.text);
            return Err(Mismatch::of(&type_of_arity(arguments.len()), &provided));
        }
    }
    Ok(())
}

fn type_of_arity(arity: usize) -> String {
    format!("a type with {}", count(arity, "parameter"))
}

/// Code that builds or matches a constructor needs it to exist, with the same fields. A `match`
/// that lists every constructor also needs there to be no others.
///
/// `wanted` is at `index` in the table of the part whose types `expand` takes.
fn constructors_fit(
    types: &Types,
    index: u32,
    wanted: &TypeDef,
    expand: &dyn Fn(&Type) -> Option<Type>,
) -> Fit {
    let TypeDefKind::Input { constructors: needed, exactly } = &wanted.kind else {
        return Ok(());
    };
    let actual = expand(&wanted.applied(index)).unwrap_or(Type::Unknown);
    if needed.is_empty() || actual == Type::Unknown {
        return Ok(());
    }
    let datatype = match actual.head() {
        Some(Head::Named(number)) => Some(types.definition(*number)),
        _ => None,
    };
    let offered = match datatype.map(|(_, definition)| &definition.kind) {
        Some(TypeDefKind::Data { opaque: false, constructors }) => &constructors[..],
        _ => &[],
    };
    // `changed` has the two forms of each constructor whose fields differ.
    let (mut notes, mut changed, mut named_types) = (Vec::new(), Vec::new(), Vec::new());
    for constructor in needed {
        let name = &constructor.name;
        let found = offered.iter().find(|other| other.name == *name);
        let Some((found, (owner, definition))) = found.zip(datatype) else {
            notes.push(format!("the constructor `{name}` is missing"));
            continue;
        };
        let ours = expand(&fields(constructor)).and_then(|ty| ty.instantiate(&[], &[]));
        let theirs = types
            .expand(owner, &fields(found))
            .and_then(|ty| ty.instantiate(&definition.params, actual.arguments()));
        match ours.zip(theirs) {
            Some((ours, theirs)) if types.canonical(&ours) == types.canonical(&theirs) => {}
            Some((ours, theirs)) => {
                let [needs, has] = types.show_apart([&ours, &theirs]);
                notes.push(format!("`{name}` must hold `{needs}`, but holds `{has}`"));
                named_types.extend(ours.named().chain(theirs.named()));
                changed.push(show_constructor_apart(types, name, [&ours, &theirs]));
            }
            None => notes.push(format!("the fields of `{name}` are too large to compare")),
        }
    }
    if *exactly {
        let is_new = |other: &&Constructor| needed.iter().all(|own| own.name != other.name);
        notes.extend(offered.iter().filter(is_new).map(|Constructor { name, .. }| {
            format!("the constructor `{name}` is new, and a `match` has no case for it")
        }));
    }
    if notes.is_empty() {
        return Ok(());
    }
    let with = |constructors: &[Constructor]| {
        format!("a type with {}", listing(constructors.iter().map(|it| &it.name)))
    };
    let [wanted, provided] = if offered.is_empty() {
        [with(needed), format!("`{}`, with no constructors to use", types.show(&actual))]
    } else if changed.len() == notes.len() {
        // Only fields differ, so the constructors' names alone would read alike.
        let side = |side: usize| listing(changed.iter().map(|forms| &forms[side]));
        [0, 1].map(|number| format!("a type with {}", side(number)))
    } else if with(needed) == with(offered) {
        [with(needed), "a type with others".to_owned()]
    } else {
        [with(needed), with(offered)]
    };
    let notes = notes.into_iter().map(Remark::Detail).collect();
    Err(Box::new(Mismatch {
        summary: None,
        place: None,
        wanted,
        provided,
        notes,
        named_types,
        clash: None,
    }))
}

/// A constructor's fields, as one tuple.
fn fields(constructor: &Constructor) -> Type {
    Type::Apply(Head::Tuple, constructor.fields.clone())
}

fn show_constructor_apart(types: &Types, name: &Name, fields: [&Type; 2]) -> [String; 2] {
    let name_of = types.names_apart(fields);
    abbreviate_both(fields.map(|tuple| {
        Constructor { name: name.clone(), fields: tuple.arguments().to_vec() }.show(&name_of)
    }))
}
