//! Calls the empty system through a component that exports each of its imports again.

use wasm_encoder::{ComponentExportKind, ComponentExportSection, ComponentSection};
use wasmtime::component::{Instance, Linker, Val};
use wasmtime::{Engine, Store};

use super::{from_wit, instance};
use crate::component::{
    Component, ComponentSupply, Composition, ExportId, StubKind, compose, missing_from_empty_system,
};

struct System {
    store: Store<()>,
    instance: Instance,
}

impl System {
    fn new() -> Self {
        let Component { mut bytes, imports, .. } = from_wit(include_str!("wasi.wit"));
        let mut exports = ComponentExportSection::new();
        for (index, import) in (0..).zip(&imports) {
            assert_eq!(missing_from_empty_system(import, &import.name), None);
            exports.export(import.name.as_str(), ComponentExportKind::Instance, index, None);
        }
        exports.append_to_component(&mut bytes);
        let component = Component::from_binary(bytes, "test.wasm").unwrap();
        let stubs = imports
            .iter()
            .map(|import| ComponentSupply::Stub(StubKind::Empty, import.name.clone()));
        let exports = (0..)
            .zip(&imports)
            .map(|(export, it)| (it.name.clone(), ExportId { instance: 0, export }));
        let composition = Composition {
            instances: vec![instance(&component, stubs.collect())],
            exports: exports.collect(),
        };
        assert!(composition.faults().is_empty());

        let engine = Engine::default();
        let bytes = compose(&composition, &[&component]).unwrap().bytes;
        let compiled = wasmtime::component::Component::new(&engine, bytes).unwrap();
        let mut store = Store::new(&engine, ());
        let instance = Linker::new(&engine).instantiate(&mut store, &compiled).unwrap();
        Self { store, instance }
    }

    fn try_call(
        &mut self,
        interface: &str,
        name: &str,
        arguments: &[Val],
    ) -> wasmtime::Result<Val> {
        let outer = self.instance.get_export_index(
            &mut self.store,
            None,
            &format!("wasi:{interface}@0.2.3"),
        );
        let index = self.instance.get_export_index(&mut self.store, outer.as_ref(), name).unwrap();
        let function = self.instance.get_func(&mut self.store, index).unwrap();
        let mut results = vec![Val::Bool(false); function.ty(&self.store).results().len()];
        function.call(&mut self.store, arguments, &mut results)?;
        Ok(results.pop().unwrap_or(Val::Tuple(vec![])))
    }

    fn call(&mut self, interface: &str, name: &str, arguments: &[Val]) -> Val {
        self.try_call(interface, name, arguments).unwrap()
    }
}

fn error(value: Val) -> Val {
    Val::Result(Err(Some(value.into())))
}

fn record<const N: usize>(fields: [(&str, Val); N]) -> Val {
    Val::Record(fields.map(|(name, value)| (name.to_owned(), value)).into())
}

#[test]
fn it_answers_as_a_system_with_nothing_in_it() {
    let mut system = System::new();
    assert_eq!(system.call("cli/environment", "get-arguments", &[]), Val::List(vec![]));
    assert_eq!(system.call("cli/environment", "initial-cwd", &[]), Val::Option(None));

    let (stdin, stdout) =
        (system.call("cli/stdin", "get-stdin", &[]), system.call("cli/stdout", "get-stdout", &[]));
    let mut stream = |name: &str, arguments: &[Val]| {
        system.call("io/streams", &format!("[method]{name}"), arguments)
    };
    let closed = error(Val::Variant("closed".into(), None));
    assert_eq!(stream("input-stream.read", &[stdin.clone(), Val::U64(9)]), closed);
    assert_eq!(stream("output-stream.splice", &[stdout.clone(), stdin, Val::U64(9)]), closed);
    assert_eq!(
        stream("output-stream.check-write", std::slice::from_ref(&stdout)),
        Val::Result(Ok(Some(Val::U64(65_536).into())))
    );
    // More than the stub's first page of memory.
    assert_eq!(
        stream("output-stream.write", &[stdout, Val::List(vec![Val::U8(1); 70_000])]),
        Val::Result(Ok(None))
    );

    let clock = "clocks/monotonic-clock";
    assert_eq!(system.call(clock, "now", &[]), Val::U64(1_000));
    let sleep = system.call(clock, "subscribe-duration", &[Val::U64(3_000_000_000)]);
    let past = system.call(clock, "subscribe-instant", &[Val::U64(5)]);
    assert_eq!(
        system.call("io/poll", "[method]pollable.ready", std::slice::from_ref(&past)),
        Val::Bool(true)
    );
    assert_eq!(
        system.call("io/poll", "poll", &[Val::List(vec![sleep, past])]),
        Val::List(vec![Val::U32(0), Val::U32(1)])
    );
    let date = system.call("clocks/wall-clock", "now", &[]);
    assert_eq!(date, record([("seconds", Val::U64(3)), ("nanoseconds", Val::U32(2_000))]));
    let utc = [
        ("utc-offset", Val::S32(0)),
        ("name", Val::String("UTC".into())),
        ("in-daylight-saving-time", Val::Bool(false)),
    ];
    assert_eq!(system.call("clocks/timezone", "display", &[date]), record(utc));

    // The first two outputs of SplitMix64 from the seed 0.
    assert_eq!(
        system.call("random/random", "get-random-u64", &[]),
        Val::U64(0xe220_a839_7b1d_cdaf)
    );
    let bytes = system.call("random/random", "get-random-bytes", &[Val::U64(3)]);
    assert_eq!(bytes, Val::List([0xf4, 0x65, 0xb9].map(Val::U8).into()));
    assert_eq!(system.call("random/random", "get-random-bytes", &[Val::U64(0)]), Val::List(vec![]));

    let socket =
        system.call("sockets/tcp-create-socket", "create-tcp-socket", &[Val::Enum("ipv4".into())]);
    assert_eq!(socket, error(Val::Enum("not-supported".into())));
    let headers = system.call("http/types", "[constructor]fields", &[]);
    let request = system.call("http/types", "[constructor]outgoing-request", &[headers]);
    let authority = [request.clone(), Val::Option(Some(Val::String("example.org".into()).into()))];
    assert_eq!(
        system.call("http/types", "[method]outgoing-request.set-authority", &authority),
        Val::Result(Ok(None))
    );
    let denied = error(Val::Variant("HTTP-request-denied".into(), None));
    assert_eq!(system.call("http/outgoing-handler", "handle", &[request]), denied);

    assert!(system.try_call("cli/exit", "exit", &[Val::Result(Ok(None))]).is_err());
}

#[test]
fn it_refuses_what_wasi_does_not_have() {
    let reason = |package: &str, members: &str| {
        let component = from_wit(&format!(
            "package {package}; interface random {{ {members} }} world w {{ import random; }}"
        ));
        missing_from_empty_system(&component.imports[0], &component.imports[0].name).unwrap()
    };
    assert_eq!(
        reason("wasi:random@0.2.0", "seed: func();"),
        "the empty system does not have the function `seed`"
    );
    assert_eq!(
        reason("wasi:random@0.2.0", "get-random-u64: func() -> string;"),
        "in WASI, the function `get-random-u64` is not `get-random-u64: func() -> string`"
    );
    assert!(reason("wasi:random@0.3.0", "get-random-u64: func() -> u64;").contains("WASI 0.2"));
}
