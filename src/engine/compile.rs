//! Machine code for a merged module or a component: from the user's cache if it is there, and
//! otherwise from wasmtime.

use std::fs::File;
use std::hash::{DefaultHasher, Hash as _, Hasher};
use std::io::{self, Read, Seek};
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use wasmtime::component::Component;
use wasmtime::{Config, Engine, Module};

use super::call_chain::MOST_RECORDED_FRAMES;
use super::limits::{self, EngineLimits};
use super::precompiled;
use crate::diagnostic::{Code, Diagnostic, abbreviate};
use crate::host::{Interrupt, POLL_INTERVAL};
use crate::store::cache::{Hash, MachineCodeCache};

/// News of a compilation that takes more than a second.
pub(crate) enum CompileProgress {
    /// Sent once a second. `bytes` is the size of the WebAssembly.
    Compiling {
        bytes: usize,
        seconds: u64,
    },
    Finished,
}

static LISTENER: OnceLock<fn(CompileProgress)> = OnceLock::new();

/// Without this call, compiling is silent, as it must be in a library.
pub(crate) fn report_progress_to(listener: fn(CompileProgress)) {
    _ = LISTENER.set(listener);
}

pub(super) enum CompileError {
    Interrupted,
    Refused(wasmtime::Error),
}

pub(super) const ANOTHER_ENGINE: &str =
    "write the program with `bindery build -o program.wasm`, and run that on another engine";

pub(super) fn refused(error: impl std::fmt::Display) -> Diagnostic {
    let cause = format!("{error:#}");
    if cause.contains("instances count exceeds") {
        let message = "components that are wired together have over 1,000 instances and interfaces";
        let error = Diagnostic::new(Code::Limit, message);
        return error.note("the built-in engine accepts no more").help(ANOTHER_ENGINE);
    }
    let message = abbreviate(format!("the built-in engine cannot run the program: {cause}"));
    Diagnostic::new(Code::BadWasm, message).help(ANOTHER_ENGINE)
}

enum MachineCode {
    Module(Module),
    Component(Component),
}

impl MachineCode {
    fn compile(engine: &Engine, bytes: &[u8]) -> wasmtime::Result<Self> {
        if wasmparser::Parser::is_component(bytes) {
            return Component::from_binary(engine, bytes).map(Self::Component);
        }
        // A compilation would find a missing feature too, but perhaps only after seconds.
        Module::validate(engine, bytes)?;
        Module::from_binary(engine, bytes).map(Self::Module)
    }

    fn serialize(&self) -> wasmtime::Result<Vec<u8>> {
        match self {
            Self::Module(module) => module.serialize(),
            Self::Component(component) => component.serialize(),
        }
    }
}

pub(super) struct Compiler {
    engine: Engine,
    cache: Option<MachineCodeCache>,
    interrupt: Interrupt,
}

impl Compiler {
    pub fn new(limits: &EngineLimits) -> wasmtime::Result<Self> {
        let mut config = Config::new();
        config.wasm_wide_arithmetic(true).wasm_exceptions(true);
        config.wasm_function_references(true).wasm_gc(true);
        config.wasm_component_model_map(true).wasm_component_model_fixed_length_lists(true);
        config.wasm_component_model_implements(true).concurrency_support(false);
        config.wasm_backtrace_max_frames(Some(MOST_RECORDED_FRAMES));
        // Only native debuggers read this, and registering it slows a start. Windows requires it.
        config.native_unwind_info(cfg!(windows));
        limits.configure(&mut config);
        let engine = Engine::new(&config)?;
        if limits.interrupt.is_some() {
            limits::keep_advancing_epoch(&engine)?;
        }
        // Unit tests and fuzzers would fill the user's cache with random modules.
        let cache = MachineCodeCache::of_user().filter(|_| !cfg!(any(test, fuzzing)));
        Ok(Self { engine, cache, interrupt: limits.interrupt.clone().unwrap_or_default() })
    }

    pub fn module(&self, bytes: &Arc<Vec<u8>>) -> Result<Module, CompileError> {
        match self.machine_code(bytes)? {
            MachineCode::Module(module) => Ok(module),
            MachineCode::Component(_) => unreachable!("a merge gives a core module"),
        }
    }

    pub fn component(&self, bytes: &Arc<Vec<u8>>) -> Result<Component, CompileError> {
        match self.machine_code(bytes)? {
            MachineCode::Component(component) => Ok(component),
            MachineCode::Module(_) => unreachable!("a composition gives a component"),
        }
    }

    /// All machine code comes from here.
    fn machine_code(&self, bytes: &Arc<Vec<u8>>) -> Result<MachineCode, CompileError> {
        let hash: Hash = blake3::hash(bytes).into();
        if let Some(code) = self.load_embedded(&hash, bytes) {
            return Ok(code);
        }
        let key = self.cache_key(&hash);
        let cached = self.cache.as_ref().and_then(|cache| cache.open(&key));
        let (code, checksum_bytes) = match cached.and_then(|file| self.load_cached(file, bytes)) {
            Some(code) => (code, MachineCodeCache::CHECKSUM_BYTES),
            None => (self.compile(bytes.clone(), key)?, 0),
        };
        if precompiled::is_recording() {
            // wasmtime gives back all of a file that it has loaded.
            let mut serialized = code.serialize().map_err(CompileError::Refused)?;
            serialized.truncate(serialized.len() - checksum_bytes);
            precompiled::note(hash, serialized);
        }
        Ok(code)
    }

    /// `None` also if this processor lacks a feature that the code uses.
    #[expect(unsafe_code)]
    fn load_embedded(&self, hash: &Hash, source: &[u8]) -> Option<MachineCode> {
        let (engine, code) = (&self.engine, precompiled::offered_for(hash)?);
        // SAFETY: these bytes must be what `serialize` gave. They are part of the running executable,
        // and their checksum was right.
        unsafe {
            match wasmparser::Parser::is_component(source) {
                true => Component::deserialize(engine, code).ok().map(MachineCode::Component),
                false => Module::deserialize(engine, code).ok().map(MachineCode::Module),
            }
        }
    }

    /// Covers all that the machine code depends on: the bytes, wasmtime's version, its settings,
    /// and the features of this processor.
    fn cache_key(&self, hash: &Hash) -> Hash {
        let mut settings = DefaultHasher::new();
        self.engine.precompile_compatibility_hash().hash(&mut settings);
        let mut key = blake3::Hasher::new();
        key.update(&settings.finish().to_le_bytes()).update(hash).finalize().into()
    }

    /// `source` is the WebAssembly that the file was compiled from.
    #[expect(unsafe_code)]
    fn load_cached(&self, mut file: File, source: &[u8]) -> Option<MachineCode> {
        let engine = &self.engine;
        // SAFETY: wasmtime runs this machine code unchecked, so the file must be what `serialize`
        // gave, and must not change while it is mapped. The cache gives only a file that no other
        // user can write and whose checksum is right. It replaces files, and never writes into one.
        unsafe {
            if !wasmparser::Parser::is_component(source) {
                return Module::deserialize_open_file(engine, file).ok().map(MachineCode::Module);
            }
            let component = match path_of_open_file(&file) {
                Some(path) => Component::deserialize_file(engine, path),
                None => Component::deserialize(engine, contents(&mut file).ok()?),
            };
            component.ok().map(MachineCode::Component)
        }
    }

    /// Another thread compiles, so that this one can report progress and notice Ctrl-C.
    fn compile(&self, bytes: Arc<Vec<u8>>, key: Hash) -> Result<MachineCode, CompileError> {
        const STACK_BYTES: usize = 16 << 20;
        let (engine, cache, size) = (self.engine.clone(), self.cache.clone(), bytes.len());
        // Nothing is sent. The channel closes when the work ends, even by a panic.
        let (is_working, work_ends) = mpsc::channel::<()>();
        let work = move || {
            let _is_working = is_working;
            let code = MachineCode::compile(&engine, &bytes)?;
            if let Some(cache) = cache {
                cache.insert(&key, &code.serialize()?);
            }
            Ok(code)
        };
        let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work);
        let worker = worker.map_err(|error| CompileError::Refused(error.into()))?;

        let report = |progress| LISTENER.get().map_or((), |listener| listener(progress));
        let (start, mut reported_seconds, mut is_interrupted) = (Instant::now(), 0, false);
        while !is_interrupted
            && work_ends.recv_timeout(POLL_INTERVAL) == Err(RecvTimeoutError::Timeout)
        {
            let seconds = start.elapsed().as_secs();
            if std::mem::replace(&mut reported_seconds, seconds) < seconds {
                report(CompileProgress::Compiling { bytes: size, seconds });
            }
            is_interrupted = self.interrupt.check().is_err();
        }
        if reported_seconds > 0 {
            report(CompileProgress::Finished);
        }
        if is_interrupted {
            return Err(CompileError::Interrupted);
        }
        let compiled = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        compiled.map_err(CompileError::Refused)
    }
}

/// wasmtime maps a component's file only by a path. This one leads to the very file that was checked,
/// whatever has become of its name since.
#[cfg(target_os = "linux")]
fn path_of_open_file(file: &File) -> Option<PathBuf> {
    use std::os::fd::AsRawFd;
    Some(PathBuf::from(format!("/proc/self/fd/{}", file.as_raw_fd()))).filter(|path| path.exists())
}

#[cfg(not(target_os = "linux"))]
fn path_of_open_file(_: &File) -> Option<PathBuf> {
    None
}

fn contents(file: &mut File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}
