//! Compiling a program's WebAssembly, once for all its instantiations, or saying why it cannot run.

use std::rc::Rc;
use std::sync::Arc;

use wasmi::{Config, CustomFuelCosts, Module};

use super::instance::Instantiation;
use super::memories::BYTES_PER_STEP;
use super::wasi::{Sandbox, WasiFunction};
use super::{Guests, HostUse};
use crate::diagnostic::{Code, Diagnostic, abbreviate, limits};
use crate::host::{Host, PluginLoader, Stop};
use crate::stack;
use crate::vm::{Frame, Machine, Slot};
use crate::wasm::{
    Crossing, HostImport, HostedImport, Number, NumberType, NumericSignature, ProbedFunction,
    START, WasmModule, glue, is_wasi, merge_hosted,
};

const ANOTHER_ENGINE: &str =
    "write the program with `bindery build -o program.wasm`, and run that on another engine";

pub(crate) struct Engine {
    blueprint: Rc<Blueprint>,
    /// The places where Bindery code names an export.
    mentions: Vec<Frame>,
    /// Made for the first action.
    current: Option<Instantiation>,
    warnings: Vec<Diagnostic>,
}

/// What every instantiation shares.
pub(super) struct Blueprint {
    pub module: Module,
    pub imports: Vec<EngineImport>,
    pub exports: Vec<UsedExport>,
    /// By host import.
    pub callbacks: Vec<Option<Callback>>,
    /// Each instance's name and module.
    pub instances: Vec<(String, Arc<WasmModule>)>,
    pub functions: Vec<ProbedFunction>,
    pub sandbox: Sandbox,
    /// Whether anything can stop the program, so that its steps must be counted.
    pub is_metered: bool,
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
    pub constant: Option<Number>,
    pub is_command: bool,
}

pub(super) struct Callback {
    /// The import, as `module.name`.
    pub title: String,
    pub slot: Slot,
    pub signature: NumericSignature,
    /// It stands in for WASI's `proc_exit`.
    pub is_exit: bool,
}

impl Engine {
    /// The machine is the one that will run beside it, whose limits it takes. Nothing runs yet.
    pub fn load(guests: Guests, machine: &Machine) -> Result<Self, Box<Diagnostic>> {
        let Guests { assembly, uses, .. } = &guests;
        let answered = Vec::from_iter((0..uses.len()).filter(|&at| uses[at].callback.is_some()));
        let beyond = |error| lacking_feature(&guests.modules).map_or(error, Box::new);
        let hosted = merge_hosted(assembly, &answered).map_err(beyond)?;
        let module = Module::new(&wasmi::Engine::new(&config(machine)), &hosted.bytes);
        let module = module.map_err(|error| beyond(refused(&error).into()))?;

        let import = |import: &HostedImport| match *import {
            HostedImport::Enter => Ok(EngineImport::Enter),
            HostedImport::Resume => Ok(EngineImport::Resume),
            HostedImport::Own(at) => system_import(&guests, &assembly.host_imports[at], uses[at]),
        };
        let imports = hosted.imports.iter().map(import).collect::<Result<_, _>>()?;
        let export = |(at, constant): (usize, Option<Number>)| {
            let export = &assembly.exports[at];
            let signature = match assembly.export_type(at).crossing() {
                Some(Crossing::Function(signature)) => signature,
                _ => NumericSignature::default(),
            };
            UsedExport {
                title: format!("{}.{}", assembly.instances[export.instance].name, export.name),
                is_command: export.name == START && signature.results.is_empty(),
                signature,
                constant,
            }
        };
        let callback = |(import, used): (&HostImport, &HostUse)| {
            let title = format!("{}.{}", import.module, import.name);
            Some(Callback {
                title,
                is_exit: is_wasi(&import.module) && import.name == "proc_exit",
                slot: used.callback?,
                signature: import.ty.numeric_signature()?,
            })
        };
        let names = assembly.instances.iter().map(|instance| instance.name.clone());
        let blueprint = Blueprint {
            module,
            imports,
            exports: hosted.constants.into_iter().enumerate().map(export).collect(),
            callbacks: assembly.host_imports.iter().zip(uses).map(callback).collect(),
            instances: names.zip(guests.modules.iter().cloned()).collect(),
            functions: hosted.functions,
            sandbox: Sandbox::open(&guests.grants)?,
            is_metered: machine.counts_steps(),
        };
        let warnings = hosted.warnings;
        Ok(Self { blueprint: Rc::new(blueprint), mentions: vec![], current: None, warnings })
    }

    /// What `build -o` would warn of in the set-up of these modules.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The value of an export that is an immutable global.
    pub fn constant(&self, export: usize) -> Option<Number> {
        self.blueprint.exports[export].constant
    }

    /// Gives the number by which `@wasm_call` says that it was written there.
    pub fn add_mention(&mut self, mention: Frame) -> usize {
        self.mentions.push(mention);
        self.mentions.len() - 1
    }

    /// Like [`Host::perform`]. The first time, it makes the instances and runs their start.
    pub fn perform(
        &mut self,
        machine: &mut Machine,
        host: &mut Host,
        load_plugin: &mut PluginLoader,
    ) -> Result<(), Stop> {
        // The engine translates each function at its first call. Unoptimized, that takes 0.5 MiB of stack.
        stack::with_room(|| self.perform_here(machine, host, load_plugin))
    }

    fn perform_here(
        &mut self,
        machine: &mut Machine,
        host: &mut Host,
        load_plugin: &mut PluginLoader,
    ) -> Result<(), Stop> {
        host.attach(machine);
        let current = match &mut self.current {
            Some(current) => current,
            None => {
                machine.forget_outside_memory();
                let mut fresh = Instantiation::new(self.blueprint.clone(), machine)?;
                fresh.with(machine, host, load_plugin, &self.mentions).start()?;
                self.current.insert(fresh)
            }
        };
        current.with(machine, host, load_plugin, &self.mentions).perform()
    }

    /// Drops the instances, with their open files. The next action gets new ones.
    pub fn renew(&mut self, machine: &mut Machine) {
        self.current = None;
        machine.forget_outside_memory();
    }
}

fn config(machine: &Machine) -> Config {
    let mut config = Config::default();
    // Translation is free, so that a function takes as many steps the first time as later.
    let costs = CustomFuelCosts {
        bytes_copied_per_fuel: BYTES_PER_STEP,
        fuel_per_bytes_translated: 0,
        fuel_per_bytes_validated: 0,
    };
    config
        .wasm_wide_arithmetic(true)
        .consume_fuel(machine.counts_steps())
        .fuel_cost(costs)
        // The glue has two frames of its own for each call back.
        .set_max_recursion_depth(3 * glue::MOST_FRAMES as usize + 8)
        .set_max_stack_height(machine.limits().memory_bytes.clamp(1 << 16, limits::STACK_BYTES));
    config
}

fn lacking_feature(modules: &[Arc<WasmModule>]) -> Option<Diagnostic> {
    let (module, feature) =
        modules.iter().find_map(|it| Some((it, it.feature_beyond_the_engine()?)))?;
    let message = format!("{} needs {feature}, which the built-in engine lacks", module.title);
    Some(Diagnostic::new(Code::BadWasm, message).help(ANOTHER_ENGINE))
}

fn refused(error: &wasmi::Error) -> Diagnostic {
    let message = abbreviate(format!("the built-in engine cannot run the program: {error}"));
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
    let Some(function) = WasiFunction::find(module, name) else {
        let message = match is_wasi(module) {
            true => format!("`{title}` is no function of WASI preview 1"),
            false => format!("`{title}` is left for the host, and this host provides only WASI"),
        };
        return Err(error(Code::UnresolvedInput, message)
            .help(fill)
            .help(format!("or {ANOTHER_ENGINE}"))
            .into());
    };
    if ty.numeric_signature() != Some(function.signature()) {
        let list =
            |types: Vec<NumberType>| Vec::from_iter(types.iter().map(|it| it.spelling())).join(" ");
        let NumericSignature { params, results } = function.signature();
        let message =
            format!("WASI's `{name}` takes ({}) and gives ({})", list(params), list(results));
        return Err(error(Code::LinkTypeMismatch, message)
            .help("declare the import with that type")
            .into());
    }
    Ok(EngineImport::Wasi { instance, function })
}
