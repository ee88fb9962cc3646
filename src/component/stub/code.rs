//! The core module of a stub, written as text.
//!
//! A result that is too large to return is stored at address 0. Arguments and the contents of lists are
//! allocated after that, and the allocator starts again as each call ends.

use std::fmt::Write;

use indexmap::IndexSet;

use super::abi::{CoreSignature, CoreType, alignment, discriminant_size, flatten_all};
use super::empty::{Answer, CLOCK_STEP, Special};
use super::system::Service;
use crate::component::{FunctionType, NamedType, Primitive, StubKind, ValueType};

const ALLOCATOR: &str = include_str!("allocator.wat");

/// One function. Resources are counted by their position among those that the interface mentions.
pub(super) struct CoreFunction {
    signature: CoreSignature,
    body: String,
    pub made: Option<usize>,
    dropped: Vec<usize>,
    service: Option<Service>,
}

/// A core module, and what it imports.
pub(super) struct CoreModule {
    pub bytes: Vec<u8>,
    pub has_memory: bool,
    pub made: IndexSet<usize>,
    pub dropped: IndexSet<usize>,
    pub services: IndexSet<Service>,
}

pub(super) struct FunctionWriter<'w, 'a> {
    pub resources: &'w [&'a NamedType],
    pub can_make: &'w dyn Fn(&'a NamedType) -> bool,
}

/// One scalar of a result.
struct Scalar {
    offset: u32,
    size: u32,
    /// The instruction that gives it.
    value: String,
}

/// A result that is the same for every call, but for the resource that it may make.
#[derive(Default)]
struct Constant {
    scalars: Vec<Scalar>,
    made: Option<usize>,
}

impl Constant {
    fn push(&mut self, offset: u32, size: u32, number: usize) {
        let ty = if size == 8 { "i64" } else { "i32" };
        self.scalars.push(Scalar { offset, size, value: format!("({ty}.const {number})") });
    }
}

impl<'a> FunctionWriter<'_, 'a> {
    /// `None` if a function of this type cannot give the answer.
    pub fn write(&self, ty: &'a FunctionType, answer: Answer) -> Option<CoreFunction> {
        let signature = CoreSignature::of(ty);
        let mut function = CoreFunction {
            signature,
            body: String::new(),
            made: None,
            dropped: vec![],
            service: None,
        };
        if let Answer::Trap = answer {
            function.body = "unreachable".to_owned();
            return Some(function);
        }
        self.drop_handles(ty, answer, &mut function)?;
        match answer {
            Answer::Special(special) => self.special(ty, special, &mut function)?,
            _ => self.constant(ty, answer, &mut function)?,
        }
        if function.signature.needs_memory {
            function.body += " (call $reset)";
        }
        Some(function)
    }

    fn position(&self, resource: &NamedType) -> usize {
        let key = resource.original().key();
        let position = self.resources.iter().position(|known| known.key() == key);
        position.expect("the interface mentions the resource")
    }

    /// A call must drop what it has borrowed before it returns. What it is given, it has no use for.
    fn drop_handles(
        &self,
        ty: &FunctionType,
        answer: Answer,
        function: &mut CoreFunction,
    ) -> Option<()> {
        let mut local = 0;
        for (_, param) in &ty.params {
            match param.structure() {
                _ if function.signature.has_params_in_memory => return None,
                ValueType::Borrow(resource) | ValueType::Own(resource) => {
                    let resource = self.position(resource);
                    function.body += &format!("(call $drop{resource} (local.get {local})) ");
                    function.dropped.push(resource);
                }
                _ if matches!(answer, Answer::Special(Special::AllReady)) => {}
                other if other.contains(&|ty| matches!(ty, ValueType::Borrow(_))) => return None,
                _ => {}
            }
            local += flatten_all([param]).len();
        }
        Some(())
    }

    fn constant(
        &self,
        ty: &'a FunctionType,
        answer: Answer,
        function: &mut CoreFunction,
    ) -> Option<()> {
        let Some(result) = &ty.result else {
            return matches!(answer, Answer::Nothing).then_some(());
        };
        let constant = self.constant_of(result, answer)?;
        for Scalar { offset, size, value } in &constant.scalars {
            let store = match size {
                1 => "i32.store8",
                2 => "i32.store16",
                4 => "i32.store",
                _ => "i64.store",
            };
            function.body += &match function.signature.has_result_in_memory {
                true => format!("({store} (i32.const {offset}) {value}) "),
                false => value.clone(),
            };
        }
        if function.signature.has_result_in_memory {
            function.body += "(i32.const 0)";
        }
        function.made = constant.made;
        Some(())
    }

    fn constant_of(&self, ty: &'a ValueType, answer: Answer) -> Option<Constant> {
        let mut constant = Constant::default();
        match (ty.structure(), answer) {
            (ValueType::Result { error: None, .. }, Answer::NothingOrError) => {
                return self.constant_of(ty, Answer::Nothing).or_else(|| {
                    constant.push(0, 1, 1);
                    Some(constant)
                });
            }
            (ValueType::Result { error, .. }, Answer::Error(name)) => {
                let error = error.as_deref()?.structure();
                let case = match error {
                    ValueType::Enum(cases) => cases.iter().position(|case| case == name)?,
                    ValueType::Variant(cases) => cases
                        .iter()
                        .position(|(case, payload)| case == name && payload.is_none())?,
                    _ => return None,
                };
                constant.push(0, 1, 1);
                constant.push(alignment(ty), discriminant_size(error), case);
            }
            _ => self.success(ty, answer, 0, &mut constant)?,
        }
        Some(constant)
    }

    fn success(
        &self,
        ty: &'a ValueType,
        answer: Answer,
        offset: u32,
        constant: &mut Constant,
    ) -> Option<()> {
        use Primitive::{Bool, S32, U32, U64};
        match (ty.structure(), answer) {
            (ValueType::Result { ok, .. }, Answer::Nothing | Answer::Number(_)) => {
                constant.push(offset, 1, 0);
                if let Some(payload) = ok {
                    self.success(payload, answer, offset + alignment(ty), constant)?;
                }
            }
            (ValueType::Primitive(Bool | S32 | U32 | U64), Answer::Number(number)) => {
                constant.push(offset, alignment(ty), number as usize);
            }
            (ValueType::Option(_), Answer::Nothing) => constant.push(offset, 1, 0),
            (ValueType::List(_), Answer::Nothing) => {
                constant.push(offset, 4, 0);
                constant.push(offset + 4, 4, 0);
            }
            (ValueType::Own(resource), Answer::Nothing) if (self.can_make)(resource) => {
                let resource = self.position(resource);
                constant.scalars.push(Scalar {
                    offset,
                    size: 4,
                    value: format!("(call $make{resource})"),
                });
                constant.made = Some(resource);
            }
            _ => return None,
        }
        Some(())
    }

    fn special(
        &self,
        ty: &'a FunctionType,
        special: Special,
        function: &mut CoreFunction,
    ) -> Option<()> {
        use CoreType::{I32, I64};
        let now = format!("(call $clock (i64.const 0) (i64.const {CLOCK_STEP}))");
        let (params, results, service, body): (&[_], &[_], _, _) = match special {
            Special::Instant => (&[], &[I64], Some(Service::Clock), now),
            Special::Date => {
                (&[], &[I64, I32], Some(Service::Clock), format!("(call $date {now})"))
            }
            Special::DateResolution => {
                (&[], &[I64, I32], None, format!("(call $date (i64.const {CLOCK_STEP}))"))
            }
            Special::Utc => (&[I64, I32], &[I32; 4], None, "(call $utc)".to_owned()),
            Special::WaitFor | Special::WaitUntil => {
                let arguments = match special {
                    Special::WaitFor => "(i64.const 0) (local.get 0)",
                    _ => "(local.get 0) (i64.const 0)",
                };
                function.body += &format!("(drop (call $clock {arguments})) ");
                self.constant(ty, Answer::Nothing, function)?;
                (&[I64], &[I32], Some(Service::Clock), String::new())
            }
            Special::AllReady => {
                let ValueType::List(item) = ty.params.first()?.1.structure() else { return None };
                let ValueType::Borrow(pollable) = item.structure() else { return None };
                let pollable = self.position(pollable);
                function.dropped.push(pollable);
                let body =
                    include_str!("all_ready.wat").replace("$drop", &format!("$drop{pollable}"));
                (&[I32, I32], &[I32, I32], None, body)
            }
            Special::RandomBytes => (
                &[I64],
                &[I32, I32],
                Some(Service::Random),
                include_str!("random_bytes.wat").to_owned(),
            ),
            Special::RandomNumber => {
                (&[], &[I64], Some(Service::Random), "(call $random)".to_owned())
            }
            Special::RandomPair => {
                let store = |offset| format!("(i64.store (i32.const {offset}) (call $random))");
                (
                    &[],
                    &[I64, I64],
                    Some(Service::Random),
                    format!("{} {} (i32.const 0)", store(0), store(8)),
                )
            }
        };
        function.body += &body;
        function.service = service;
        (function.signature.params == params && flatten_all(&ty.result) == results).then_some(())
    }
}

/// Each function has a title for traces, and is exported under its position.
pub(super) fn module(kind: StubKind, functions: &[(String, CoreFunction)]) -> CoreModule {
    let all = || functions.iter().map(|(_, function)| function);
    let made: IndexSet<_> = all().filter_map(|function| function.made).collect();
    let dropped: IndexSet<_> =
        all().flat_map(|function| function.dropped.iter().copied()).collect();
    let services: IndexSet<_> = all().filter_map(|function| function.service).collect();
    let has_memory = all().any(|function| function.signature.needs_memory);

    let mut text = format!("(module (@name \"{}\")\n", super::module_name(kind));
    for resource in &made {
        _ = writeln!(text, r#"(import "" "make{resource}" (func $make{resource} (result i32)))"#);
    }
    for resource in &dropped {
        _ = writeln!(text, r#"(import "" "drop{resource}" (func $drop{resource} (param i32)))"#);
    }
    for service in &services {
        let (name, params) = (service.name(), "(param i64) ".repeat(service.params().len()));
        _ = writeln!(text, r#"(import "" "{name}" (func ${name} {params}(result i64)))"#);
    }
    if has_memory {
        text += ALLOCATOR;
    }
    if all().any(|function| function.body.contains("$date") || function.body.contains("$utc")) {
        text += include_str!("dates.wat");
    }
    for (position, (title, CoreFunction { signature, body, .. })) in functions.iter().enumerate() {
        let params: String =
            signature.params.iter().map(|ty| format!("(param {}) ", ty.text())).collect();
        let result =
            signature.result.map(|ty| format!("(result {})", ty.text())).unwrap_or_default();
        let title: String = title.bytes().map(|byte| format!("\\{byte:02x}")).collect();
        _ = writeln!(
            text,
            "(func (@name \"{title}\") (export \"{position}\") {params}{result}\n{body}\n)"
        );
    }
    CoreModule { bytes: super::assemble(&(text + ")")), has_memory, made, dropped, services }
}
