//! What can be wrong with the wires of WebAssembly modules.

use rustc_hash::FxHashSet;

use super::advice::Proposal;
use super::fit::{Fit, Misfit};
use super::unfilled::{Group, MOST_SHOWN};
use crate::diagnostic::{
    Code, Diagnostic, ManifestFix, ManifestLine, Name, Remark, abbreviate, abbreviate_both, limits,
    listing,
};
use crate::link::imports::{ChainEnd, HostName, HostNeed};
use crate::link::{InputId, InstanceId, Language, Linker, PackageId, PartId, Plan, Provider};
use crate::manifest::toml_string;
use crate::module::{OutputSort, Wanted};
use crate::wasm::{ExternKind, ExternType, Number};

impl Linker {
    /// An export that passes an import on has the type of whatever finally defines it.
    pub(super) fn import_fits(&self, plan: &Plan, input: InputId, wanted: &ExternType) -> Fit {
        let ChainEnd::Wire(last, wire) = self.chain_end(plan, input) else { return Ok(()) };
        match (&wire.provider, self.input(last).wasm_type()) {
            // The host's type is made to suit all its users, and `host_errors` says if it cannot.
            (Provider::Host, _) => Ok(()),
            (Provider::Stub(_) | Provider::Expression(_), Some(made)) if last != input => {
                types_fit(made, wanted)
            }
            (Provider::Output(output, _), Some(made))
                if last != input && self.unit(output.part).language == Language::Bindery =>
            {
                types_fit(made, wanted)
            }
            (provider, _) => self.fits_import(provider, wanted),
        }
    }

    pub(super) fn fits_import(&self, provider: &Provider, wanted: &ExternType) -> Fit {
        let refuse = |provided: &str, reason: String| {
            let misfit = Misfit::of(&format!("`{}`", abbreviate(wanted.to_string())), provided);
            Box::new(Misfit { notes: vec![Remark::Detail(reason)], ..*misfit })
        };
        match provider {
            Provider::Output(output, _) => match &self.output(*output).sort {
                OutputSort::Wasm { ty, .. } => types_fit(ty, wanted),
                _ => self.callback_fits(*output, wanted),
            },
            Provider::Stub(stub) => wanted.takes_stub(stub).map_err(|why| refuse("not one", why)),
            // The embedding checks its own functions.
            Provider::Expression(snippet) if snippet.is_rust_function => {
                match wanted.numeric_signature() {
                    Some(_) => Ok(()),
                    None => Err(refuse(
                        "a Rust function",
                        "it can fill only a function over numbers".into(),
                    )),
                }
            }
            Provider::Expression(snippet) => match snippet.number {
                Some(number) => wanted.takes_number(&number).map_err(|why| refuse("not one", why)),
                None => Err(refuse(
                    "no number",
                    "a global takes a TOML number, and a function a stub".into(),
                )),
            },
            _ => Err(refuse("a type", "WebAssembly has no type inputs".into())),
        }
    }

    /// A binding that fits an import, if there is one that needs no module.
    pub(super) fn placeholder(&self, input: InputId) -> Option<&'static str> {
        let ty = self.input(input).wasm_type()?;
        match ty.kind() {
            ExternKind::Function => Some(r#"{ stub = "trap" }"#),
            _ => ty.takes_number(&Number::Integer(0)).ok().map(|()| "0"),
        }
    }

    /// Adds the places and the line to the error of a part that passes pointers to WASI.
    pub fn advise_on_wasi_memory(
        &self,
        error: Diagnostic,
        plan: &Plan,
        part: PartId,
        import: Option<usize>,
    ) -> Diagnostic {
        let place = import.and_then(|index| self.input_place(InputId { part, index }));
        let error = match error.labels.is_empty() {
            true => {
                error.at(place.or(self.instance(self.owner(part)).entry), "this module calls WASI")
            }
            false => error,
        };
        let mut hosted =
            plan.wires_of(part).filter(|(_, wire)| matches!(wire.provider, Provider::Host));
        let Some((input, _)) = hosted.find(|(input, _)| Some(input.index) == import) else {
            return error;
        };
        let whole = self.port(input).wanted.module.as_ref().map(Wanted::whole);
        let (inputs, stub) = ([input], r#"{ stub = "trap" }"#.to_owned());
        let lines =
            whole.and_then(|key| self.module_lines(&Proposal::of_value(&inputs, key, stub)));
        error.fix(lines.map(|lines| ManifestFix::new("if it can do without WASI", lines)))
    }

    /// The lines that fill imports with stubs or numbers.
    pub(super) fn fill_in(&self, inputs: &[InputId]) -> Option<ManifestFix> {
        let line = |inputs| {
            let inputs: &[InputId] = inputs;
            let (key, value) = (self.port(inputs[0]).wanted.clone(), self.placeholder(inputs[0])?);
            // A line of the root's `[bind]` that is for this very import is the one to change.
            let mut lines = self.library.layout.package(PackageId::ROOT).manifest.bind.iter();
            let has_line = lines.any(|bind| key.is_spelled(&bind.key.text));
            let proposal = Proposal::of_value(inputs, key, value.to_owned());
            match has_line && self.is_left_to_root(inputs[0]) {
                true => Some(vec![proposal.line(self.project_table(&proposal.key.as_key()))]),
                false => self.module_lines(&proposal),
            }
        };
        let lines = inputs.chunks(1).map(line).collect::<Option<Vec<_>>>()?;
        Some(ManifestFix::new("if the program can do without it", lines.concat()))
    }
}

pub(super) fn types_fit(provided: &ExternType, wanted: &ExternType) -> Fit {
    provided.fits(wanted).map_err(|reason| {
        let [wanted, provided] = abbreviate_both([wanted, provided].map(|it| it.to_string()))
            .map(|it| format!("`{it}`"));
        Misfit::of(&wanted, &provided).because(reason)
    })
}

/// Imports that are passed round in a circle, and host imports that no one type serves.
pub(super) fn import_errors(linker: &Linker, plan: &Plan) -> Vec<Diagnostic> {
    let (mut errors, mut reported) = (Vec::new(), FxHashSet::default());
    for (input, _) in plan.wires().filter(|&(input, _)| linker.port(input).import.is_some()) {
        if !reported.contains(&input)
            && let ChainEnd::Circle(start) = linker.chain_end(plan, input)
            && !reported.contains(&start)
        {
            let next =
                |&it: &InputId| linker.passed_on(plan.wire(it)?).filter(|&next| next != start);
            let circle: Vec<_> = std::iter::successors(Some(start), next).collect();
            errors.push(describe_circle(linker, plan, &circle));
            reported.extend(circle);
        }
    }
    errors.extend(
        linker.host_needs(plan).iter().filter_map(|(name, need)| host_misfit(linker, name, need)),
    );
    errors.truncate(limits::LINK_ERRORS);
    errors
}

fn describe_circle(linker: &Linker, plan: &Plan, circle: &[InputId]) -> Diagnostic {
    let title =
        |&it: &InputId| format!("{}: {}", linker.module_of(it.part), linker.input_title(it));
    let message = format!(
        "nothing defines `{}`: it is only passed on, in a circle",
        linker.input_title(circle[0])
    );
    let error = circle.iter().take(MOST_SHOWN).fold(
        Diagnostic::new(Code::ValueCycle, message),
        |error, &input| {
            let label = format!("`{}` exports this import again", linker.module_of(input.part));
            linker
                .trace_input(error, input, label)
                .at(plan.wire(input).and_then(|it| it.place), "wired here")
        },
    );
    let path: Vec<_> = circle.iter().chain(&circle[..1]).map(title).collect();
    error
        .note(abbreviate(format!("the path: {}", path.join(" -> "))))
        .help("bind one of these imports to a definition")
        .fix(linker.fill_in(&circle[..1]))
}

fn host_misfit(linker: &Linker, name: &HostName, need: &HostNeed) -> Option<Diagnostic> {
    let (first, other) = (*need.users.first()?, need.misfit?);
    let [ours, theirs] =
        abbreviate_both([linker.input(other).wasm_type()?, &need.ty].map(|it| it.to_string()));
    let (module, earlier) = (linker.module_of(other.part), linker.module_of(first.part));
    let message = format!(
        "`{module}` needs the host's `{name}` to be `{ours}`, but `{earlier}` needs `{theirs}`"
    );
    let error = linker.trace_input(
        Diagnostic::new(Code::LinkTypeMismatch, message),
        other,
        format!("`{module}` needs `{ours}`"),
    );
    Some(
        linker
            .trace_input(error, first, format!("`{earlier}` needs {}", linker.spell_input(first)))
            .note("the program has one import for each name")
            .help("give one of them another name with its module's `rename_inputs`")
            .fix(linker.fill_in(&[other]).filter(|_| other.part != first.part)),
    )
}

impl Group<'_> {
    pub fn is_wasm(&self) -> bool {
        self.linker.port(self.inputs[0]).import.is_some()
    }

    /// For all the imports from a module that the project does not have.
    pub fn no_imported_module(&self, module: &Name) -> Diagnostic {
        let linker = self.linker;
        let mut names: Vec<_> =
            self.inputs.iter().map(|&input| linker.input_title(input)).collect();
        names.sort();
        names.dedup();
        let plural = if names.len() == 1 { "" } else { "s" };
        let message = format!(
            "nothing provides the import{plural} {}",
            listing(names.into_iter().map(abbreviate))
        );
        let error = self
            .error(Code::UnresolvedInput, message)
            .note(format!("there is no module `{module}`"));
        let has_all = |&id: &InstanceId| {
            self.inputs.iter().all(|&input| {
                let (name, is_other) =
                    (&linker.port(input).wanted.name, linker.owner(input.part) != id);
                let provider =
                    linker.exported(id, name).map(|it| Provider::Output(it, name.clone()));
                is_other && provider.is_some_and(|it| linker.provider_fits(input, &it).is_ok())
            })
        };
        let redirect = linker.instance_ids().find(has_all).and_then(|id| {
            let other = &linker.instance(id).name;
            let proposal = Proposal::of_output(&self.inputs, self.key.clone(), other, None);
            linker.fix(self.plan, format!("`{other}` has them all; to use it"), &proposal)
        });
        self.with_ways_out(error.fix(redirect))
    }

    /// Offers to leave the imports to the host, and to fill them with stubs or numbers.
    pub fn with_ways_out(&self, error: Diagnostic) -> Diagnostic {
        let are_functions =
            self.inputs.iter().all(|&it| self.linker.port(it).import == Some(ExternKind::Function));
        let stub =
            Proposal::of_value(&self.inputs, self.key.clone(), r#"{ stub = "trap" }"#.to_owned());
        let filled = match are_functions {
            true => self.linker.fix(self.plan, "if the program never calls it".to_owned(), &stub),
            false => self.linker.fill_in(&self.inputs).filter(|_| self.inputs.len() <= MOST_SHOWN),
        };
        error.fix(self.leave_to_host()).fix(filled)
    }

    fn leave_to_host(&self) -> Option<ManifestFix> {
        let (linker, name) = (self.linker, self.linker.host_name(self.inputs[0])?);
        let is_bound_by_name =
            |&it: &InputId| linker.port(it).fillings.iter().any(|it| !it.is_for_whole_use);
        let new = if self.key == Wanted::whole(self.key.module.as_ref()?) {
            name.module.to_string()
        } else {
            name.to_string()
        };
        let listed = &linker.library.layout.package(PackageId::ROOT).manifest.wasm.imports;
        let items: Vec<_> = listed
            .iter()
            .map(|it| it.text.as_str())
            .chain([new.as_str()])
            .map(toml_string)
            .collect();
        let table = linker.table("wasm".to_owned(), listed.first().map(|it| it.place));
        let line = ManifestLine {
            table,
            key: "imports".to_owned(),
            value: format!("[{}]", items.join(", ")),
        };
        (!self.inputs.iter().any(is_bound_by_name) && new.matches('*').count() < 2)
            .then(|| ManifestFix::new("to leave it to the host", vec![line]))
    }
}
