//! Bindery code as the provider of a component's import.
//!
//! A module fills an interface with an output for each function, and a type for each resource that the
//! interface defines. It may add a function that drops such a resource. An output fills a function.
//!
//! WIT compares enums and variants by their cases, and so do these rules. The module may declare such a
//! datatype itself, under any name.

use std::sync::Arc;

use super::import_type;
use crate::component::names::FunctionName;
use crate::component::{Item, TypeDefinition};
use crate::diagnostic::{Name, Remark, abbreviate, listing};
use crate::link::check::{Fit, Mismatch};
use crate::link::describe::{declarations, spell};
use crate::link::{
    InputId, InstanceId, Instances, Link, ModuleMembers, OutputId, PartId, Provider, Types,
};
use crate::module::{Facade, FacadeMember, Meaning, Namespace, OutputSort, type_name, value_name};
use crate::types::{Constructor, Head, Type, TypeDefKind};

/// More missing members than this are only counted.
const MOST_DECLARATIONS: usize = 12;

/// How a Bindery value that fills a function gives its result.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ResultForm {
    Action,
    Plain,
}

/// What Bindery calls the one output that fills an import. `None` if it takes a module, or nothing.
pub(super) fn output_name(instances: &Instances, input: InputId) -> Option<Name> {
    let name = &instances.port(input).name.member;
    match &import_type(instances, input).item {
        Item::Function(_) => Some(value_name(name)),
        Item::Type(named) if named.definition == TypeDefinition::Resource => Some(type_name(name)),
        Item::Type(_) | Item::Interface(_) => None,
    }
}

/// What a module's Bindery code offers for an import.
pub(super) fn provider_in(
    instances: &Instances,
    input: InputId,
    module: InstanceId,
) -> Option<Provider> {
    let is_foreign = instances.kind_of(module).is_some_and(|kind| kind.is_foreign());
    if is_foreign || instances.get(module).mixin.is_broken {
        return None;
    }
    let exported = |name: &Name| {
        instances.exported(module, name).filter(|&it| !instances.output(it).is_foreign())
    };
    if let Some(name) = output_name(instances, input) {
        let output = exported(&name)?;
        if let Item::Function(_) = import_type(instances, input).item {
            return Some(Provider::Output(output, name));
        }
    }
    let wanted = wanted_members(instances, input).into_iter();
    let outputs = wanted.filter_map(|it| Some((it.wit_name, exported(&it.name)?)));
    Some(Provider::Members(Arc::new(ModuleMembers { module, outputs: outputs.collect() })))
}

fn facade(instances: &Instances, part: PartId) -> &Facade {
    instances.interface(part).facade.as_ref().expect("it is a part of a component")
}

/// The functions of an imported interface and the resources that it defines, by their Bindery names.
pub(in crate::link) fn wanted_members(
    instances: &Instances,
    input: InputId,
) -> Vec<FacadeMember<Meaning>> {
    let facade = facade(instances, input.part);
    let import = import_type(instances, input);
    let defines_resource = |name: &Name| {
        import.types().any(|it| it.name == *name && it.definition == TypeDefinition::Resource)
    };
    let wanted = facade.imports[input.index].declared.iter().filter(|member| {
        matches!(member.meaning, Meaning::Function(_)) || defines_resource(&member.wit_name)
    });
    let with_original = wanted.map(|member| FacadeMember {
        name: member.name.clone(),
        wit_name: member.wit_name.clone(),
        meaning: (member.wit_name.clone(), member.meaning),
    });
    let members = Namespace::of(with_original).members.into_iter();
    members.map(|(name, (wit_name, meaning))| FacadeMember { name, wit_name, meaning }).collect()
}

pub(super) fn module_fits(link: &Link, input: InputId, provided: &ModuleMembers) -> Fit {
    let (instances, facade) = (&link.instances, facade(&link.instances, input.part));
    refuse_uncrossable(facade, input, "a Bindery module")?;
    let wanted = wanted_members(instances, input);
    let is_optional = |member: &FacadeMember<Meaning>| matches!(member.meaning, Meaning::Function(at) if facade.functions[at].drops.is_some());
    let is_missing = |member: &&FacadeMember<Meaning>| {
        provided.output(&member.wit_name).is_none() && !is_optional(member)
    };
    let missing = Vec::from_iter(wanted.iter().filter(is_missing).cloned());
    if !missing.is_empty() {
        return Err(missing_members(link, input.part, &missing));
    }
    for FacadeMember { name, wit_name, meaning } in &wanted {
        let Some(output) = provided.output(wit_name) else { continue };
        member_fits(link, input.part, *meaning, output).map_err(|mismatch| {
            let Mismatch { wanted, provided, .. } = &*mismatch;
            let summary = Some(format!("`{name}` must be {wanted}, but is {provided}"));
            Box::new(Mismatch { summary, place: instances.output_place(output), ..*mismatch })
        })?;
    }
    Ok(())
}

/// For an import that is one function or one type.
pub(super) fn output_fits(link: &Link, input: InputId, output: OutputId) -> Fit {
    let facade = facade(&link.instances, input.part);
    refuse_uncrossable(facade, input, "Bindery code")?;
    let import = import_type(&link.instances, input);
    match (&import.item, facade.imports[input.index].declared.first()) {
        (Item::Interface(_), _) | (_, None) => Err(Mismatch::of("an interface", "one output")
            .because("a whole Bindery module fills an interface, so name only the module")),
        (Item::Type(named), _) if named.definition != TypeDefinition::Resource => Ok(()),
        (_, Some(member)) => member_fits(link, input.part, member.meaning, output),
    }
}

fn refuse_uncrossable(facade: &Facade, input: InputId, provider: &str) -> Fit {
    let Some((name, reason)) = facade.imports[input.index].uncrossable.first() else {
        return Ok(());
    };
    let function = FunctionName::parse(name).title();
    Err(Mismatch::of("a component's export", provider)
        .because(format!("{function} {reason}, which Bindery code cannot provide")))
}

fn missing_members(link: &Link, part: PartId, missing: &[FacadeMember<Meaning>]) -> Box<Mismatch> {
    let names = listing(missing.iter().map(|member| &member.name));
    let entries = declarations(link, part, &missing[..missing.len().min(MOST_DECLARATIONS)]);
    let lines = entries.iter().map(|it| format!("\n    export {}", abbreviate(it.declaration())));
    Mismatch::of(&names, "without it")
        .summarized(format!("it does not export {names}"))
        .because(format!("in Bindery that is:{}", String::from_iter(lines)))
}

fn member_fits(link: &Link, part: PartId, wanted: Meaning, output: OutputId) -> Fit {
    match (wanted, link.instances.arity(output)) {
        (Meaning::Function(function), _) => result_form(link, part, function, output).map(drop),
        (Meaning::Type(_), Some(0)) => Ok(()),
        (Meaning::Type(_), Some(_)) => {
            Err(Mismatch::of("a type without parameters", "a type that has some"))
        }
        (Meaning::Type(_), None) => Err(Mismatch::of("a type", "a value")),
    }
}

/// How an output gives its result, in a plan where it fills this function of the part's facade.
pub(crate) fn form_of_callback(
    link: &Link,
    part: PartId,
    function: usize,
    output: OutputId,
) -> ResultForm {
    result_form(link, part, function, output).unwrap_or(ResultForm::Action)
}

fn result_form(
    link: &Link,
    part: PartId,
    function: usize,
    output: OutputId,
) -> Result<ResultForm, Box<Mismatch>> {
    let (types, function) = (&link.types, &facade(&link.instances, part).functions[function]);
    let wanted_text = || format!("`{}`", abbreviate(spell(link, part, &function.ty)));
    let Some(provided) = types.of_output(output) else {
        return Err(Mismatch::of(&wanted_text(), "no Bindery value"));
    };
    let Some(acting) = types.expand(part, &function.ty) else {
        return Err(Mismatch::of("a type too large to compare", "its like"));
    };
    let plain = without_action(&acting, function.params.len());
    let fits =
        |wanted: &Type| types.fits(&provided, &with_own_datatypes(types, wanted, &provided)?);
    let (as_action, as_plain) = (fits(&acting), fits(&plain));
    let notes = match (as_action, as_plain) {
        (Ok(()), _) => return Ok(ResultForm::Action),
        (_, Ok(())) => return Ok(ResultForm::Plain),
        (Err(notes), _) if provided.signature().1.head() == Some(&Head::Io) => notes,
        (_, Err(notes)) => notes,
    };
    let provided_text = match &link.instances.output(output).sort {
        OutputSort::Value { ty, .. } => abbreviate(spell(link, output.part, ty)),
        _ => types.show(&provided),
    };
    let mut mismatch = Mismatch::of(&wanted_text(), &format!("`{provided_text}`"));
    mismatch.notes = notes;
    Err(mismatch)
}

fn without_action(ty: &Type, params: usize) -> Type {
    match (params, ty.arguments()) {
        (0, [result]) => result.clone(),
        (_, [param, rest]) => Type::function(param.clone(), without_action(rest, params - 1)),
        _ => unreachable!("a facade's function ends in an action"),
    }
}

/// The wanted type, with each of WIT's enums and variants replaced by the datatype that the provided
/// type has in its place. It is an error if that has other cases.
fn with_own_datatypes(types: &Types, wanted: &Type, provided: &Type) -> Result<Type, Vec<Remark>> {
    let (Type::Apply(head, arguments), Some(provided_head)) = (wanted, provided.head()) else {
        return Ok(wanted.clone());
    };
    let counterpart = |position: usize| match (head, provided_head) {
        (Head::Record(labels), Head::Record(others)) => {
            provided.arguments().get(others.binary_search(&labels[position]).ok()?)
        }
        _ => provided.arguments().get(position),
    };
    if let (&Head::Named(wit), &Head::Named(own)) = (head, provided_head)
        && types.is_wit_datatype(wit)
        && types.canonical(wanted) != types.canonical(provided)
    {
        return cases_fit(types, wit, own, provided.arguments()).map(|()| provided.clone());
    }
    let arguments = arguments.iter().enumerate().map(|(position, argument)| {
        counterpart(position)
            .map_or(Ok(argument.clone()), |it| with_own_datatypes(types, argument, it))
    });
    Ok(Type::Apply(head.clone(), arguments.collect::<Result<_, _>>()?))
}

/// `wit` and `own` are the numbers of two datatypes, and `arguments` are those of the latter.
fn cases_fit(types: &Types, wit: u32, own: u32, arguments: &[Type]) -> Result<(), Vec<Remark>> {
    let ((wit_part, wanted), (own_part, definition)) =
        (types.definition(wit), types.definition(own));
    let title = types.name(own);
    let TypeDefKind::Data { opaque: false, constructors } = &definition.kind else {
        let problem =
            format!("`{title}` stands for `{}`, but has no constructors to use", wanted.name);
        return Err(vec![Remark::Detail(problem)]);
    };
    let fields = |constructor: &Constructor| Type::Apply(Head::Tuple, constructor.fields.clone());
    let mut problems = Vec::new();
    for case in wanted.constructors() {
        let Some(found) = constructors.iter().find(|other| other.name == case.name) else {
            let case = case.show(&|index| types.entry_name(wit_part, index));
            problems.push(format!("`{title}` lacks the constructor `{case}`"));
            continue;
        };
        let ours = types.expand(own_part, &fields(found));
        let ours = ours.and_then(|ty| ty.instantiate(&definition.params, arguments));
        let is_alike = match ours.zip(types.expand(wit_part, &fields(case))) {
            Some((ours, theirs)) => {
                types.canonical(&with_own_datatypes(types, &theirs, &ours)?)
                    == types.canonical(&ours)
            }
            None => false,
        };
        if !is_alike {
            let case = case.show(&|index| types.entry_name(wit_part, index));
            problems.push(format!("`{title}` must declare `{}` as `{case}`", found.name));
        }
    }
    let is_extra = |own: &&Constructor| wanted.constructors().iter().all(|it| it.name != own.name);
    problems.extend(constructors.iter().filter(is_extra).map(|Constructor { name, .. }| {
        format!("`{title}` has the constructor `{name}`, for which WIT has no case")
    }));
    problems.truncate(MOST_DECLARATIONS);
    if problems.is_empty() {
        Ok(())
    } else {
        Err(problems.into_iter().map(Remark::Detail).collect())
    }
}
