//! Whether what a wire delivers fits its input, once all types are substituted.

use crate::diagnostic::{Name, Remark, abbreviate_both, count, listing};
use crate::link::{BoundType, InputId, Linker, OutputId, PartId, Plan, Provider, Wire};
use crate::module::{InputSort, OutputSort};
use crate::types::{Constructor, Head, Type, TypeDef, TypeDefKind};

/// How two ends differ: what the first has, what the second has, and why that is no fit.
pub(super) struct Misfit {
    pub wanted: String,
    pub provided: String,
    pub notes: Vec<Remark>,
    /// The numbers of the named types that it shows.
    pub types: Vec<u32>,
    /// The first two parts that differ, if one of them has a name.
    pub clash: Option<[Type; 2]>,
}

pub(super) type Fit = Result<(), Box<Misfit>>;

impl Misfit {
    pub fn of(wanted: &str, provided: &str) -> Box<Self> {
        let (wanted, provided) = (wanted.to_owned(), provided.to_owned());
        Box::new(Self { wanted, provided, notes: vec![], types: vec![], clash: None })
    }

    pub fn because(mut self: Box<Self>, reason: impl Into<String>) -> Box<Self> {
        self.notes.push(Remark::Detail(reason.into()));
        self
    }
}

impl Linker {
    pub(super) fn wire_fits(&self, plan: &Plan, input: InputId, wire: &Wire) -> Fit {
        match (&self.input(input).sort, &wire.provider) {
            // The type of the open code that it is in has that input's type.
            _ if self.is_left_to_caller(input) => Ok(()),
            (InputSort::Value(wanted), Provider::Caller) => {
                let mut given = plan.goal.caller.iter().flatten();
                let given = given.find(|(name, _)| self.port(input).wanted.is_spelled(name));
                self.compare(given.map(|(_, ty)| ty.clone()), self.expand(input.part, wanted))
            }
            (InputSort::Wasm(wanted), _) => self.import_fits(plan, input, wanted),
            (_, provider) => self.provider_fits(input, provider),
        }
    }

    pub(super) fn provider_fits(&self, input: InputId, provider: &Provider) -> Fit {
        match (&self.input(input).sort, provider) {
            (InputSort::Witness(_), _) | (InputSort::Value(_), Provider::Expression(_)) => Ok(()),
            (InputSort::Value(wanted), Provider::Output(output, _)) => {
                self.value_fits(*output, input.part, wanted)
            }
            (InputSort::Value(wanted), Provider::Code(open)) => {
                let labels = self.input(input).code_labels();
                let refuse = |why: String| Misfit::of("open code", "not of that type").because(why);
                self.compare(
                    Some(self.open_code_type(open, Some(labels)).map_err(refuse)?),
                    self.expand(input.part, wanted),
                )
            }
            (InputSort::Wasm(wanted), _) => self.fits_import(provider, wanted),
            (InputSort::Value(_), Provider::Stub(_)) => {
                Err(Misfit::of("a value", "only for WebAssembly"))
            }
            (InputSort::Value(_), _) => Err(Misfit::of("a value", "a type")),
            (InputSort::Type(index), _) => self.type_fits(input, *index, provider),
        }
    }

    /// Whether an expanded type holds a type input of the plan that nothing fills. Then nothing can
    /// be said of it, and that input is all there is to report.
    pub fn awaits_type(&self, plan: &Plan, ty: &Type) -> bool {
        let inputs = ty
            .named()
            .map(|it| self.types.entry(it))
            .filter_map(|(part, index)| self.type_input(part, index));
        inputs.into_iter().any(|input| plan.has_part(input.part) && !self.is_left_to_caller(input))
    }

    pub(super) fn value_fits(&self, output: OutputId, part: PartId, wanted: &Type) -> Fit {
        let provided = match &self.output(output).sort {
            OutputSort::Value { ty, .. } => &**ty,
            OutputSort::Wasm { ty, .. } => return self.export_fits(output, ty, part, wanted),
            _ => return Err(Misfit::of("a value", "a type")),
        };
        if (std::ptr::eq(provided, wanted) || provided == wanted) && !wanted.mentions_named() {
            return Ok(());
        }
        self.compare(self.expand(output.part, provided), self.expand(part, wanted))
    }

    pub(super) fn compare(&self, provided: Option<Type>, wanted: Option<Type>) -> Fit {
        let (Some(provided), Some(wanted)) = (provided, wanted) else {
            return Err(Misfit::of("a type too large to compare", "its like"));
        };
        self.fits(&provided, &wanted).map_err(|mut notes| {
            let is_opaque = |number| {
                matches!(self.definition(number).1.kind, TypeDefKind::Data { opaque: true, .. })
            };
            let are_copies = |a, b| {
                a != b && is_opaque(a) && std::ptr::eq(self.definition(a).1, self.definition(b).1)
            };
            if provided.named().any(|a| wanted.named().any(|b| are_copies(a, b))) {
                let reason = "an opaque type is distinct in each copy of its module";
                notes.push(Remark::Detail(reason.to_owned()));
            }
            let clash = named_clash(&self.canonical(&wanted), &self.canonical(&provided));
            let types = wanted.named().chain(provided.named()).collect();
            let [wanted, provided] =
                self.show_apart([&wanted, &provided]).map(|it| format!("`{it}`"));
            Box::new(Misfit { wanted, provided, notes, types, clash })
        })
    }

    fn type_fits(&self, input: InputId, index: u32, provider: &Provider) -> Fit {
        let wanted = &self.interface(input.part).types[index as usize];
        let arity = match provider {
            Provider::Output(output, _) => self.arity(*output),
            Provider::Type(bound) => {
                self.is_well_formed(input.part, bound)?;
                Some(bound.params.len())
            }
            _ => None,
        };
        match arity {
            None => Err(Misfit::of("a type", "a value")),
            Some(arity) if arity != wanted.params.len() => {
                Err(Misfit::of(&type_of_arity(wanted.params.len()), &type_of_arity(arity)))
            }
            Some(_) => self.has_constructors(input.part, index, wanted),
        }
    }

    fn is_well_formed(&self, part: PartId, bound: &BoundType) -> Fit {
        for inner in bound.ty.parts() {
            let Type::Apply(Head::Named(named), arguments) = inner else { continue };
            let output = self.named_output(part, &bound.named[*named as usize]);
            if output.and_then(|it| self.arity(it)) != Some(arguments.len()) {
                let provided = format!("`{}`, which names something else", bound.text);
                return Err(Misfit::of(&type_of_arity(arguments.len()), &provided));
            }
        }
        Ok(())
    }

    /// Code that builds or matches a constructor needs it to exist, with the same fields. A `match`
    /// that lists every constructor also needs there to be no others.
    fn has_constructors(&self, part: PartId, index: u32, wanted: &TypeDef) -> Fit {
        let TypeDefKind::Input { constructors: needed, exactly } = &wanted.kind else {
            return Ok(());
        };
        let actual = self.expand(part, &wanted.applied(index)).unwrap_or(Type::Unknown);
        if needed.is_empty() || actual == Type::Unknown {
            return Ok(());
        }
        let datatype = match actual.head() {
            Some(Head::Named(number)) => Some(self.definition(*number)),
            _ => None,
        };
        let offered = match datatype {
            Some((_, TypeDef { kind: TypeDefKind::Data { opaque: false, constructors }, .. })) => {
                &constructors[..]
            }
            _ => &[],
        };
        let (mut notes, mut changed, mut types) = (Vec::new(), Vec::new(), Vec::new());
        for constructor in needed {
            let name = &constructor.name;
            let Some((found, (owner, definition))) =
                offered.iter().find(|it| it.name == *name).zip(datatype)
            else {
                notes.push(format!("the constructor `{name}` is missing"));
                continue;
            };
            let ours = self.fields(part, constructor, &[], &[]);
            let theirs = self.fields(owner, found, &definition.params, actual.arguments());
            match ours.zip(theirs) {
                Some((ours, theirs)) if self.canonical(&ours) == self.canonical(&theirs) => {}
                Some((ours, theirs)) => {
                    let [needs, has] = self.show_apart([&ours, &theirs]);
                    notes.push(format!("`{name}` must hold `{needs}`, but holds `{has}`"));
                    types.extend(ours.named().chain(theirs.named()));
                    changed.push(self.show_constructor_apart(name, [&ours, &theirs]));
                }
                None => notes.push(format!("the fields of `{name}` are too large to compare")),
            }
        }
        let extra =
            offered.iter().filter(|it| *exactly && needed.iter().all(|own| own.name != it.name));
        notes.extend(extra.map(|it| {
            format!("the constructor `{}` is new, and a `match` has no case for it", it.name)
        }));
        let with = |constructors: &[Constructor]| {
            format!("a type with {}", listing(constructors.iter().map(|it| &it.name)))
        };
        let [wanted, provided] = match offered {
            _ if notes.is_empty() => return Ok(()),
            [] => [
                with(needed),
                format!("`{}`, with no constructors to use", self.show_expanded(&actual)),
            ],
            // Where only fields differ, the constructors' names would read alike.
            _ if changed.len() == notes.len() => [0, 1]
                .map(|side| format!("a type with {}", listing(changed.iter().map(|it| &it[side])))),
            _ if with(needed) == with(offered) => [with(needed), "a type with others".to_owned()],
            _ => [with(needed), with(offered)],
        };
        let notes = notes.into_iter().map(Remark::Detail).collect();
        Err(Box::new(Misfit { wanted, provided, notes, types, clash: None }))
    }

    /// A constructor's expanded fields, as one tuple.
    fn fields(
        &self,
        part: PartId,
        constructor: &Constructor,
        params: &[Name],
        arguments: &[Type],
    ) -> Option<Type> {
        self.expand(part, &Type::Apply(Head::Tuple, constructor.fields.clone()))?
            .instantiate(params, arguments)
    }

    fn show_constructor_apart(&self, name: &Name, fields: [&Type; 2]) -> [String; 2] {
        let name_of = self.names_apart(fields);
        abbreviate_both(fields.map(|tuple| {
            Constructor { name: name.clone(), fields: tuple.arguments().to_vec() }.show(&name_of)
        }))
    }
}

fn named_clash(one: &Type, other: &Type) -> Option<[Type; 2]> {
    let (one_head, other_head) = (one.head()?, other.head()?);
    if one_head == other_head {
        return one.arguments().iter().zip(other.arguments()).find_map(|(a, b)| named_clash(a, b));
    }
    let has_name = matches!((one_head, other_head), (Head::Named(_), _) | (_, Head::Named(_)));
    has_name.then(|| [one.clone(), other.clone()])
}

pub(super) fn type_of_arity(arity: usize) -> String {
    format!("a type with {}", count(arity, "parameter"))
}
