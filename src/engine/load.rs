//! Compiling a program's core modules, once for all its instantiations, or saying why it cannot run.

use std::rc::Rc;
use std::sync::Arc;

use wasmtime::Module;

use super::compile::{ANOTHER_ENGINE, CompileError, Compiler, refused};
use super::instance::Instantiation;
use super::limits::EngineLimits;
use super::wasi::{Sandbox, WasiFunction};
use super::{Guests, HostUse};
use crate::data::Fault;
use crate::diagnostic::{Code, Diagnostic, abbreviate};
use crate::host::Stop;
use crate::vm::{Frame, Machine, Slot};
use crate::wasm::{
    HostImport, Hosted, HostedExport, HostedFunction, HostedImport, KeptExports, Number,
    NumberType, NumericSignature, START, WasiSignature, WasmModule, is_wasi, merge_hosted,
};

pub(super) struct Modules {
    blueprint: Rc<Blueprint>,
    /// Made for the first action.
    current: Option<Instantiation>,
    pub warnings: Vec<Diagnostic>,
}

/// What every instantiation shares.
pub(super) struct Blueprint {
    pub module: Module,
    /// What `module` was compiled from. It is kept only if an instance has DWARF.
    pub merged_bytes: Option<Arc<Vec<u8>>>,
    pub imports: Vec<EngineImport>,
    pub exports: Vec<UsedExport>,
    /// By host import.
    pub callbacks: Vec<Option<Callback>>,
    /// Each instance's name and module.
    pub instances: Vec<(String, Arc<WasmModule>)>,
    /// By their indices in `module`.
    pub functions: Vec<HostedFunction>,
    pub sandbox: Sandbox,
    pub limits: EngineLimits,
}

#[derive(Clone, Copy)]
pub(super) enum EngineImport {
    Enter,
    Resume,
    Wasi { instance: usize, function: &'static WasiFunction },
}

pub(super) struct UsedExport {
    /// `module.name`.
    pub title: String,
    /// Empty unless it is a function.
    pub signature: NumericSignature,
    pub access: HostedExport,
    pub is_command: bool,
}

pub(super) struct Callback {
    /// The import, as `module.name`.
    pub title: String,
    /// The instance that imports it.
    pub instance: usize,
    pub slot: Slot,
    pub signature: NumericSignature,
    /// It stands in for WASI's `proc_exit`.
    pub is_exit: bool,
}

/// A merged module that the engine has accepted.
struct Accepted {
    /// Its bytes have been moved to `bytes`.
    hosted: Hosted,
    bytes: Arc<Vec<u8>>,
    imports: Vec<EngineImport>,
    module: Module,
}

enum Refusal {
    Interrupted,
    CannotRun(Box<Diagnostic>),
}

impl Modules {
    pub fn load(
        guests: Guests,
        sandbox: Sandbox,
        compiler: &Compiler,
        limits: EngineLimits,
    ) -> Result<Self, Box<Diagnostic>> {
        let Guests { assembly, uses, modules } = &guests;
        if let Some(module) = modules.iter().find(|module| module.has_shared_memory()) {
            return Err(lacks(module, "threads").into());
        }
        let Accepted { hosted, bytes, imports, module } = compile_program(&guests, compiler)?;

        let export = |(at, access): (usize, HostedExport)| {
            let export = &assembly.exports[at];
            let signature = assembly.export_type(at).numeric_signature().unwrap_or_default();
            UsedExport {
                title: format!("{}.{}", assembly.instances[export.instance].name, export.name),
                is_command: export.name == START && signature.results.is_empty(),
                signature,
                access,
            }
        };
        let callback = |(import, used): (&HostImport, &HostUse)| {
            Some(Callback {
                slot: used.callback?,
                title: format!("{}.{}", import.module, import.name),
                instance: used.instance,
                is_exit: is_wasi(&import.module) && import.name == "proc_exit",
                signature: import.ty.numeric_signature()?,
            })
        };
        let names = assembly.instances.iter().map(|instance| instance.name.clone());
        let blueprint = Rc::new(Blueprint {
            module,
            merged_bytes: modules.iter().any(|module| module.has_dwarf()).then_some(bytes),
            imports,
            exports: hosted.exports.into_iter().enumerate().map(export).collect(),
            callbacks: assembly.host_imports.iter().zip(uses).map(callback).collect(),
            instances: names.zip(modules.iter().cloned()).collect(),
            functions: hosted.functions,
            sandbox,
            limits,
        });
        Ok(Self { blueprint, current: None, warnings: hosted.warnings })
    }

    /// The value of an export that is an immutable global.
    pub fn constant(&self, export: usize) -> Option<Number> {
        match self.blueprint.exports[export].access {
            HostedExport::Constant(value) => value,
            HostedExport::Function { .. } | HostedExport::State(_) => None,
        }
    }

    /// Performs the action on top of the machine. The first time, it makes the instances and runs
    /// their start.
    pub fn perform(
        &mut self,
        machine: &mut Machine,
        mentions: &Rc<Vec<Frame>>,
    ) -> Result<(), Stop> {
        let instantiation = match &mut self.current {
            Some(instantiation) => instantiation,
            None => {
                machine.forget_outside_memory();
                let mut fresh = Instantiation::new(self.blueprint.clone(), mentions.clone());
                fresh.with(machine).start()?;
                self.current.insert(fresh)
            }
        };
        instantiation.with(machine).perform()
    }

    pub fn renew(&mut self) {
        self.current = None;
    }
}

/// Compiles every export, so that the machine code stays good when Bindery code starts to use
/// another. If some export cannot run here, it is enough that the used ones can.
fn compile_program(guests: &Guests, compiler: &Compiler) -> Result<Accepted, Box<Diagnostic>> {
    let accepted = match compile_keeping(KeptExports::All, guests, compiler) {
        Err(Refusal::CannotRun(_)) => compile_keeping(KeptExports::Used, guests, compiler),
        // A warning may be about an export that is not used.
        Ok(mut accepted) if !accepted.hosted.warnings.is_empty() => {
            accepted.hosted.warnings = merge(guests, KeptExports::Used)?.warnings;
            Ok(accepted)
        }
        other => other,
    };
    accepted.map_err(|refusal| match refusal {
        Refusal::Interrupted => Fault::interrupted().diagnostic().into(),
        Refusal::CannotRun(error) => error,
    })
}

fn compile_keeping(
    kept: KeptExports,
    guests: &Guests,
    compiler: &Compiler,
) -> Result<Accepted, Refusal> {
    let mut hosted = merge(guests, kept).map_err(Refusal::CannotRun)?;
    let import = |import: &HostedImport| match *import {
        HostedImport::Enter => Ok(EngineImport::Enter),
        HostedImport::Resume => Ok(EngineImport::Resume),
        HostedImport::Own(at) => {
            system_import(guests, &guests.assembly.host_imports[at], guests.uses[at])
        }
    };
    let imports = hosted.imports.iter().map(import).collect::<Result<_, _>>();
    let imports = imports.map_err(Refusal::CannotRun)?;
    let bytes = Arc::new(std::mem::take(&mut hosted.bytes));
    let module = compiler.module(&bytes).map_err(|error| match error {
        CompileError::Interrupted => Refusal::Interrupted,
        CompileError::Refused(error) => Refusal::CannotRun(
            match guests.modules.iter().find(|module| module.has_legacy_exceptions()) {
                Some(module) => lacks(module, "legacy exceptions")
                    .help("or convert it with Binaryen: `wasm-opt --translate-to-exnref`"),
                None => refused(error),
            }
            .into(),
        ),
    })?;
    Ok(Accepted { hosted, bytes, imports, module })
}

fn merge(
    Guests { assembly, uses, .. }: &Guests,
    kept: KeptExports,
) -> Result<Hosted, Box<Diagnostic>> {
    let callbacks = Vec::from_iter((0..uses.len()).filter(|&at| uses[at].callback.is_some()));
    merge_hosted(assembly, &callbacks, kept)
}

fn lacks(module: &WasmModule, feature: &str) -> Diagnostic {
    let message = format!("{} needs {feature}, which the built-in engine lacks", module.title);
    Diagnostic::new(Code::BadWasm, message).help(ANOTHER_ENGINE)
}

/// An import that was left for the host, which here provides WASI and nothing else.
fn system_import(
    guests: &Guests,
    HostImport { module, name, ty }: &HostImport,
    HostUse { instance, import, .. }: HostUse,
) -> Result<EngineImport, Box<Diagnostic>> {
    let (user, title) =
        (&guests.assembly.instances[instance], abbreviate(format!("{module}.{name}")));
    let place = user.module.place(user.module.imports[import].span);
    let needs = format!("`{}` needs it as `{}`", user.name, abbreviate(ty.to_string()));
    let error = |code, message: String| match place {
        Some(place) => Diagnostic::new(code, message).at(place, &needs),
        None => Diagnostic::new(code, message).note(&needs),
    };
    let fill = r#"bind it to a module's output, or to `{ stub = "trap" }`, in a profile if only for running"#;
    let (Some(function), Some(signature)) =
        (WasiFunction::find(module, name), WasiSignature::named(module, name))
    else {
        let message = match is_wasi(module) {
            true => format!("`{title}` is no function of WASI preview 1"),
            false => format!("`{title}` is left for the host, and this host provides only WASI"),
        };
        return Err(error(Code::UnresolvedInput, message)
            .help(fill)
            .help(format!("or {ANOTHER_ENGINE}"))
            .into());
    };
    if ty.numeric_signature() != Some(signature.numeric()) {
        let list =
            |types: Vec<NumberType>| Vec::from_iter(types.iter().map(|it| it.spelling())).join(" ");
        let NumericSignature { params, results } = signature.numeric();
        let message =
            format!("WASI's `{name}` takes ({}) and gives ({})", list(params), list(results));
        return Err(error(Code::LinkTypeMismatch, message)
            .help("declare the import with that type")
            .into());
    }
    Ok(EngineImport::Wasi { instance, function })
}
