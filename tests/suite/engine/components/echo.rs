//! Seeded random WIT types and values, sent through a component and back.
//!
//! A mistake that is made in both directions would cancel out. So the same values also go to the
//! component through wasmtime alone, and must leave the same bytes in its memory.

use std::fmt::Write;

use fastrand::Rng;
use wasmtime::component::{Component, Linker, Val};
use wasmtime::{Engine, Store};
use wit_parser::abi::{AbiVariant, WasmType};
use wit_parser::{WorldItem, WorldKey};

use super::{component, parse_wit, project};

const SEEDS: u64 = 4;
const TYPES_PER_SEED: usize = 10;
const VALUES_PER_TYPE: usize = 3;
/// With these many more numbers, arguments are passed in memory, laid out as a tuple of them is.
const PADDING: usize = 16;

/// Not in order, so that WIT's order of fields differs from Bindery's.
const WORDS: [(&str, &str, &str); 5] = [
    ("zeta", "zeta", "Zeta"),
    ("not-found", "not_found", "NotFound"),
    ("%type", "type", "Type"),
    ("get-URL", "get_url", "GetUrl"),
    ("a1", "a1", "A1"),
];
const INTEGERS: [&str; 8] = ["s8", "u8", "s16", "u16", "s32", "u32", "s64", "u64"];
const CHARACTERS: [char; 8] = ['a', 'Z', ' ', '\0', 'é', '€', '😀', '\u{10FFFF}'];

enum WitType {
    Primitive(&'static str),
    List(Box<WitType>),
    Tuple(Vec<WitType>),
    Option(Box<WitType>),
    Result(Option<Box<WitType>>, Option<Box<WitType>>),
    /// These have the number of their declaration, and take their names from the start of `WORDS`.
    Record(usize, Vec<WitType>),
    Variant(usize, Vec<Option<WitType>>),
    Enum(usize, usize),
    Flags(usize, usize),
}

struct Generator {
    random: Rng,
    declarations: Vec<String>,
}

impl Generator {
    fn ty(&mut self, depth: usize) -> WitType {
        let count = self.random.usize(1..=WORDS.len());
        let words = WORDS[..count].iter().map(|(wit, ..)| *wit);
        match self.random.usize(if depth == 0 { 0..5 } else { 2..12 }) {
            0 => WitType::Primitive(self.random.choice(INTEGERS).unwrap()),
            1 => WitType::Primitive(
                self.random.choice(["bool", "f32", "f64", "char", "string"]).unwrap(),
            ),
            2 => WitType::List(WitType::Primitive("u8").into()),
            3 => WitType::Enum(self.declare("enum", words.map(str::to_owned)), count),
            4 => WitType::Flags(self.declare("flags", words.map(str::to_owned)), count),
            5 => self.ty(0),
            6 => WitType::List(self.ty(depth - 1).into()),
            7 => WitType::Tuple((0..count.min(3)).map(|_| self.ty(depth - 1)).collect()),
            8 => WitType::Option(self.ty(depth - 1).into()),
            9 => WitType::Result(
                self.payload(depth).map(Box::new),
                self.payload(depth).map(Box::new),
            ),
            10 => {
                let fields = Vec::from_iter((0..count).map(|_| self.ty(depth - 1)));
                let lines = words.zip(&fields).map(|(name, ty)| format!("{name}: {}", ty.wit()));
                WitType::Record(self.declare("record", lines), fields)
            }
            _ => {
                let cases = Vec::from_iter((0..count).map(|_| self.payload(depth)));
                let lines = words.zip(&cases).map(|(name, payload)| match payload {
                    Some(ty) => format!("{name}({})", ty.wit()),
                    None => name.to_owned(),
                });
                WitType::Variant(self.declare("variant", lines), cases)
            }
        }
    }

    fn payload(&mut self, depth: usize) -> Option<WitType> {
        (self.random.u8(0..4) > 0).then(|| self.ty(depth - 1))
    }

    fn declare(&mut self, keyword: &str, parts: impl Iterator<Item = String>) -> usize {
        let (number, parts) = (self.declarations.len(), Vec::from_iter(parts).join(", "));
        self.declarations.push(format!("{keyword} my-t{number} {{ {parts} }}"));
        number
    }

    /// A value as Bindery source, and as wasmtime takes it.
    fn value(&mut self, ty: &WitType) -> (String, Val) {
        let wit_name = |at: usize| WORDS[at].0.trim_start_matches('%').to_owned();
        match ty {
            WitType::Primitive(name) => self.primitive(name),
            WitType::List(item) => {
                let length = self.random.usize(0..4);
                let (sources, values): (Vec<_>, _) = (0..length).map(|_| self.value(item)).unzip();
                let is_bytes = matches!(**item, WitType::Primitive("u8"));
                let prefix = if is_bytes { "bytes.of_list " } else { "" };
                (format!("({prefix}[{}])", sources.join(", ")), Val::List(values))
            }
            WitType::Tuple(items) => {
                let (sources, values): (Vec<_>, _) = items.iter().map(|ty| self.value(ty)).unzip();
                (format!("({})", sources.join(", ")), Val::Tuple(values))
            }
            WitType::Option(_) if self.random.u8(0..4) == 0 => ("None".into(), Val::Option(None)),
            WitType::Option(item) => {
                let (source, value) = self.wrapped("Some", Some(item), "");
                (source, Val::Option(value))
            }
            WitType::Result(ok, _) if self.random.bool() => {
                let (source, value) = self.wrapped("Ok", ok.as_deref(), "()");
                (source, Val::Result(Ok(value)))
            }
            WitType::Result(_, error) => {
                let (source, value) = self.wrapped("Err", error.as_deref(), "()");
                (source, Val::Result(Err(value)))
            }
            WitType::Record(_, fields) => {
                let field = |(at, ty)| {
                    let (source, value) = self.value(ty);
                    (format!("{} = {source}", WORDS[at as usize].1), (wit_name(at as usize), value))
                };
                let (sources, values): (Vec<_>, _) = (0u8..).zip(fields).map(field).unzip();
                (format!("{{ {} }}", sources.join(", ")), Val::Record(values))
            }
            WitType::Variant(number, cases) => {
                let at = self.random.usize(..cases.len());
                let constructor = format!("lib.MyT{number}{}", WORDS[at].2);
                let (source, value) = self.wrapped(&constructor, cases[at].as_ref(), "");
                (source, Val::Variant(wit_name(at), value))
            }
            WitType::Enum(number, count) => {
                let at = self.random.usize(..count);
                (format!("lib.MyT{number}{}", WORDS[at].2), Val::Enum(wit_name(at)))
            }
            WitType::Flags(_, count) => {
                let set = Vec::from_iter((0..*count).map(|_| self.random.bool()));
                let fields =
                    Vec::from_iter((0..*count).map(|at| format!("{} = {}", WORDS[at].1, set[at])));
                let names = (0..*count).filter(|&at| set[at]).map(wit_name);
                (format!("{{ {} }}", fields.join(", ")), Val::Flags(names.collect()))
            }
        }
    }

    /// `absent` is what Bindery writes in place of a missing payload.
    fn wrapped(
        &mut self,
        constructor: &str,
        payload: Option<&WitType>,
        absent: &str,
    ) -> (String, Option<Box<Val>>) {
        let (source, value) = payload.map(|ty| self.value(ty)).unzip();
        (format!("({constructor} {})", source.as_deref().unwrap_or(absent)), value.map(Box::new))
    }

    fn primitive(&mut self, name: &str) -> (String, Val) {
        let random = &mut self.random;
        macro_rules! integer {
            ($ty:ident, $case:ident) => {{
                let any = random.$ty(..);
                let n = random.choice([$ty::MIN, $ty::MAX, 0, any, any]).unwrap();
                (format!("({n})"), Val::$case(n))
            }};
        }
        let quoted = |text: &str| format!("\"{}\"", text.escape_unicode());
        match name {
            "s8" => integer!(i8, S8),
            "u8" => integer!(u8, U8),
            "s16" => integer!(i16, S16),
            "u16" => integer!(u16, U16),
            "s32" => integer!(i32, S32),
            "u32" => integer!(u32, U32),
            "s64" => integer!(i64, S64),
            "u64" => integer!(u64, U64),
            "bool" => {
                let truth = random.bool();
                (truth.to_string(), Val::Bool(truth))
            }
            "f32" => {
                let x = (random.f32() - 0.5) * 1e4;
                (format!("({:?})", f64::from(x)), Val::Float32(x))
            }
            "f64" => {
                let x = (random.f64() - 0.5) * 1e9;
                (format!("({x:?})"), Val::Float64(x))
            }
            "char" => {
                let character = random.choice(CHARACTERS).unwrap();
                (quoted(&character.to_string()), Val::Char(character))
            }
            _ => {
                let length = random.usize(0..6);
                let text =
                    String::from_iter((0..length).map(|_| random.choice(CHARACTERS).unwrap()));
                (quoted(&text), Val::String(text))
            }
        }
    }
}

impl WitType {
    fn wit(&self) -> String {
        match self {
            Self::Primitive(name) => (*name).to_owned(),
            Self::List(item) => format!("list<{}>", item.wit()),
            Self::Tuple(items) => {
                format!("tuple<{}>", Vec::from_iter(items.iter().map(Self::wit)).join(", "))
            }
            Self::Option(item) => format!("option<{}>", item.wit()),
            Self::Result(None, None) => "result".to_owned(),
            Self::Result(Some(ok), None) => format!("result<{}>", ok.wit()),
            Self::Result(ok, Some(error)) => {
                format!(
                    "result<{}, {}>",
                    ok.as_ref().map_or("_".into(), |ok| ok.wit()),
                    error.wit()
                )
            }
            Self::Record(number, _)
            | Self::Variant(number, _)
            | Self::Enum(number, _)
            | Self::Flags(number, _) => format!("my-t{number}"),
        }
    }
}

/// For each type, `echo` gives its arguments back from its own memory, and `relay` gives whatever the
/// imported `reflect` makes of its argument. `heap` is all that the component has allocated.
fn echoing_component(types: &[WitType], declarations: &[String]) -> Vec<u8> {
    let padding = format!("tuple<{}>", ["u8"; PADDING].join(", "));
    let (mut imports, mut exports) = (String::new(), String::new());
    for (at, ty) in types.iter().map(WitType::wit).enumerate() {
        writeln!(imports, "reflect{at}: func(x: {ty}) -> {ty};").unwrap();
        writeln!(exports, "export relay{at}: func(x: {ty}) -> {ty};").unwrap();
        writeln!(
            exports,
            "export echo{at}: func(x: {ty}, p: {padding}) -> tuple<{ty}, {padding}>;"
        )
        .unwrap();
    }
    let names = Vec::from_iter((0..declarations.len()).map(|number| format!("my-t{number}")));
    let (names, declarations) = (names.join(", "), declarations.join("\n"));
    let wit = format!(
        "interface types {{ {declarations} }}
        interface mirror {{ use types.{{{names}}}; {imports} }}
        world lib {{ use types.{{{names}}}; import mirror; export heap: func() -> list<u8>; {exports} }}"
    );

    let (resolve, world) = parse_wit(&wit);
    let (mut imports, mut functions) = (String::new(), String::new());
    for at in 0..types.len() {
        let relay = &resolve.worlds[world].exports[&WorldKey::Name(format!("relay{at}"))];
        let WorldItem::Function(relay) = relay else { unreachable!() };
        let [outer, inner] = [AbiVariant::GuestExport, AbiVariant::GuestImport]
            .map(|variant| resolve.wasm_signature(world, variant, relay));
        let [outer_type, inner_type] = [&outer, &inner].map(|signature| {
            format!(
                "(param {}) (result {})",
                core_types(&signature.params),
                core_types(&signature.results)
            )
        });
        let arguments =
            String::from_iter((0..outer.params.len()).map(|n| format!("(local.get {n})")));
        let (allocate, area) = match inner.retptr {
            true => (
                "(local.set $area (call $allocate (i32.const 0) (i32.const 0) (i32.const 8) (i32.const 4096)))",
                "(local.get $area)",
            ),
            false => ("", ""),
        };
        writeln!(
            imports,
            r#"(import "t:t/mirror" "reflect{at}" (func $reflect{at} {inner_type}))"#
        )
        .unwrap();
        writeln!(
            functions,
            r#"(func (export "echo{at}") (param i32) (result i32) (local.get 0))
            (func (export "relay{at}") {outer_type} (local $area i32)
              {allocate} (call $reflect{at} {arguments} {area}) {area})"#
        )
        .unwrap();
    }
    let heap = r#"(func (export "heap") (result i32)
        (call $pair (i32.const 1024) (i32.sub (global.get $top) (i32.const 1024))))"#;
    component(&wit, &format!("{imports} {functions} {heap}"))
}

fn core_types(types: &[WasmType]) -> String {
    let name = |ty: &WasmType| match ty {
        WasmType::I32 | WasmType::Pointer | WasmType::Length => "i32 ",
        WasmType::I64 | WasmType::PointerOrI64 => "i64 ",
        WasmType::F32 => "f32 ",
        WasmType::F64 => "f64 ",
    };
    types.iter().map(name).collect()
}

/// The component's heap in hexadecimal, after wasmtime has passed each value to its type's `echo`.
fn heap_by_wasmtime(bytes: &[u8], values: &[(usize, String, Val)]) -> String {
    let engine = Engine::default();
    let (component, mut linker) = (Component::new(&engine, bytes).unwrap(), Linker::new(&engine));
    linker.define_unknown_imports_as_traps(&component).unwrap();
    let mut store = Store::new(&engine, ());
    let instance = linker.instantiate(&mut store, &component).unwrap();
    for (at, _, value) in values {
        let echo = instance.get_func(&mut store, format!("echo{at}").as_str()).unwrap();
        let arguments = [value.clone(), Val::Tuple(vec![Val::U8(7); PADDING])];
        echo.call(&mut store, &arguments, &mut [Val::Bool(false)]).unwrap();
    }
    let heap = instance.get_typed_func::<(), (Vec<u8>,)>(&mut store, "heap").unwrap();
    heap.call(&mut store, ()).unwrap().0.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn random_values_of_random_types_come_back_unchanged() {
    let seeds = std::env::var("ECHO_SEEDS").map_or(SEEDS, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let mut generator = Generator { random: Rng::with_seed(seed), declarations: vec![] };
        generator.declare("enum", ["unused".to_owned()].into_iter());
        let types = Vec::from_iter((0..TYPES_PER_SEED).map(|at| generator.ty(at % 4)));
        let positions = (0..types.len()).flat_map(|at| [at; VALUES_PER_TYPE]);
        let values = Vec::from_iter(positions.map(|at| {
            let (source, value) = generator.value(&types[at]);
            (at, source, value)
        }));

        let mut main = format!(
            r#"use lib use std/action use std/bytes use std/io
            let padding = ({})
            let check sent back = action.when (sent != back) (io.print "${{sent}} came back as ${{back}}")
            export main : Io Unit = do {{"#,
            ["7"; PADDING].join(", ")
        );
        for (at, source, _) in &values {
            writeln!(main, "(back, _) <- lib.echo{at} {source} padding; check {source} back;")
                .unwrap();
        }
        main += "heap <- lib.heap;";
        for (at, source, _) in &values {
            writeln!(main, "back <- lib.relay{at} {source}; check {source} back;").unwrap();
        }
        main += "io.print (bytes.to_hex heap) }";
        let mirror = String::from_iter(
            (0..types.len()).map(|at| format!("export reflect{at} (x : a) : a = x\n")),
        );

        let bytes = echoing_component(&types, &generator.declarations);
        let manifest = "module.lib.bind = { \"t:t/mirror\" = \"mirror\" }";
        let project =
            project(manifest, &[("main", &main), ("mirror", &mirror)], &[("lib", &bytes)]);
        assert_eq!(project.run(&["run"]).value(), heap_by_wasmtime(&bytes, &values), "seed {seed}");
    }
}
