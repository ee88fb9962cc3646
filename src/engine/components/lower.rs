//! Converts Bindery values to a component's, which the component model calls *lowering*.
//!
//! A value that its WIT type cannot hold is an error before the component is entered, and then no
//! handle among the values changes hands.

use num_traits::ToPrimitive;
use wasmtime::component::{ResourceAny, ResourceDynamic, Val};

use super::handles::{Fate, Refusal};
use super::session::Session;
use crate::component::Primitive;
use crate::data::{Fault, Shape, Store, View, show_briefly};
use crate::diagnostic::{Name, count};
use crate::engine::limits::BYTES_PER_STEP;
use crate::engine::{ComponentInstance, ResourceOwner};
use crate::module::{Case, Conversion, Field, Fields};
use crate::vm::{Lent, Machine};

pub(super) struct Lowering<'a, 's> {
    session: &'a mut Session<'s>,
    machine: &'a Machine,
    instance: &'a ComponentInstance,
    /// Where bytes go, if the function has an adapter.
    buffer: Option<usize>,
    subject: Subject,
    /// The handles that are to be given away.
    given: Vec<i64>,
    /// The same for Bindery's own resources, with the numbers under which they are retained.
    given_values: Vec<(ResourceAny, u32)>,
    loans: Loans,
    copied_bytes: usize,
    /// The items of all lists.
    items: usize,
}

/// What is left to do for some values that have been converted.
#[derive(Default)]
#[must_use]
pub(super) struct Loans {
    handles: Vec<i64>,
    values: Vec<(ResourceAny, u32)>,
    /// What the conversion has cost.
    pub steps: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Subject {
    Argument,
    Result,
}

pub(super) struct Unfit {
    /// The way from the part that does not fit out to the whole value.
    path: Vec<String>,
    problem: Problem,
}

enum Problem {
    /// What is wrong, to follow the value's name.
    Value(String),
    Other(Fault),
}

type Lowered<T = Val> = Result<T, Box<Unfit>>;

impl<'a, 's> Lowering<'a, 's> {
    pub fn new(
        session: &'a mut Session<'s>,
        machine: &'a Machine,
        instance: &'a ComponentInstance,
        buffer: Option<usize>,
        subject: Subject,
    ) -> Self {
        let (given, given_values, loans, copied_bytes, items) = Default::default();
        Self {
            session,
            machine,
            instance,
            buffer,
            subject,
            given,
            given_values,
            loans,
            copied_bytes,
            items,
        }
    }

    /// `given` is the one argument, or a tuple of any other number.
    pub fn arguments(&mut self, params: &[(Name, Conversion)], given: &Lent) -> Lowered<Vec<Val>> {
        let values = match params.len() {
            1 => std::slice::from_ref(given),
            _ => self.machine.data_fields(given),
        };
        let mut arguments = Vec::with_capacity(params.len());
        for ((name, conversion), value) in params.iter().zip(values) {
            arguments.push(self.part(conversion, value, || name.to_string())?);
        }
        Ok(arguments)
    }

    /// Gives the handles away if all went well, and otherwise keeps them. `function` is the one whose
    /// arguments or result were converted.
    pub fn finish<T>(
        mut self,
        lowered: Lowered<T>,
        function: &str,
        fate: Fate,
    ) -> Result<(T, Loans), Fault> {
        let handles = &mut self.session.state.handles;
        match lowered {
            Ok(values) => {
                self.given.into_iter().for_each(|number| _ = handles.end(number, fate));
                self.loans.steps = self.items as u64 + self.copied_bytes as u64 / BYTES_PER_STEP;
                Ok((values, self.loans))
            }
            Err(unfit) => {
                self.given.into_iter().for_each(|number| handles.keep(number));
                self.loans.values.extend(self.given_values);
                self.loans.end(self.session, self.machine);
                Err(unfit.fault(self.subject, function))
            }
        }
    }

    pub fn value(&mut self, conversion: &Conversion, value: &Lent) -> Lowered {
        let view = self.machine.view(value);
        Ok(match (conversion, &view) {
            (Conversion::Primitive(primitive), _) => self.primitive(*primitive, value, view)?,
            (Conversion::Bytes, View::Bytes(bytes)) => self.bytes(bytes)?,
            (Conversion::List(item), _) => Val::List(self.list(value, |it, v| it.value(item, v))?),
            (Conversion::FixedList(item, length), _) => {
                let items = self.list(value, |it, v| it.value(item, v))?;
                if items.len() != *length as usize {
                    let ty = format!("a list of exactly {}", count(*length as usize, "item"));
                    return Err(self.cannot_hold(&ty, value));
                }
                Val::FixedLengthList(items)
            }
            (Conversion::Map(pair), _) => Val::Map(self.list(value, |it, v| it.entry(pair, v))?),
            (Conversion::Tuple(items), _) if let [only] = &items[..] => {
                Val::Tuple(vec![self.value(only, value)?])
            }
            (Conversion::Tuple(items), View::Data(Shape::Tuple, values)) => {
                Val::Tuple(self.tuple(items, values)?)
            }
            (Conversion::Record(fields), View::Data(_, values)) => {
                Val::Record(self.fields(fields, &view, values)?)
            }
            (Conversion::Flags(fields), View::Data(_, values)) => {
                let flags = self.fields(fields, &view, values)?.into_iter();
                let set = flags.filter(|(_, value)| matches!(value, Val::Bool(true)));
                Val::Flags(set.map(|(name, _)| name).collect())
            }
            (Conversion::Enum(cases), View::Data(Shape::Variant(name), _)) => {
                Val::Enum(find_case(cases, name)?.wit_name.to_string())
            }
            (Conversion::Variant(cases), View::Data(Shape::Variant(name), values)) => {
                let Case { wit_name, payload, .. } = find_case(cases, name)?;
                Val::Variant(wit_name.to_string(), self.payload(payload.as_ref(), values)?)
            }
            (Conversion::Option(_), View::Data(Shape::Variant(_), [])) => Val::Option(None),
            (Conversion::Option(item), View::Data(Shape::Variant(_), values)) => {
                Val::Option(self.payload(Some(item), values)?)
            }
            (Conversion::Result { ok, error }, View::Data(Shape::Variant(name), values)) => {
                Val::Result(match name.as_str() {
                    "Ok" => Ok(self.payload(ok.as_deref(), values)?),
                    _ => Err(self.payload(error.as_deref(), values)?),
                })
            }
            (Conversion::Own(resource), _) => Val::Resource(self.handle(*resource, value, true)?),
            (Conversion::Borrow(resource), _) => {
                Val::Resource(self.handle(*resource, value, false)?)
            }
            _ => return Err(ill_typed(&view)),
        })
    }

    /// `step` names the part, for an error.
    fn part(
        &mut self,
        conversion: &Conversion,
        value: &Lent,
        step: impl FnOnce() -> String,
    ) -> Lowered {
        self.value(conversion, value).map_err(|unfit| unfit.within(step()))
    }

    fn primitive(&mut self, primitive: Primitive, value: &Lent, view: View<Lent>) -> Lowered {
        let converted = match (primitive, &view) {
            (Primitive::Bool, &View::Bool(truth)) => Some(Val::Bool(truth)),
            (Primitive::F64, &View::Float(x)) => Some(Val::Float64(x)),
            // It is rounded to the nearest, but a finite number never becomes an infinity.
            (Primitive::F32, &View::Float(x)) => {
                ((x as f32).is_finite() == x.is_finite()).then_some(Val::Float32(x as f32))
            }
            (Primitive::Char, View::Str(text)) => text.parse().ok().map(Val::Char),
            (Primitive::String, &View::Str(text)) => {
                self.copied_bytes += text.len();
                Some(Val::String(text.to_owned()))
            }
            (Primitive::U64, View::BigInt(n)) => n.to_u64().map(Val::U64),
            (_, View::BigInt(_)) => None,
            (_, &View::Int(n)) => integer(primitive, n),
            _ => return Err(ill_typed(&view)),
        };
        converted.ok_or_else(|| self.cannot_hold(describe(primitive), value))
    }

    fn bytes(&mut self, bytes: &[u8]) -> Lowered {
        self.copied_bytes += bytes.len();
        if let Some(buffer) = self.buffer {
            return self.session.put_bytes(buffer, bytes).map_err(Unfit::of_fault);
        }
        self.items += bytes.len();
        self.check_room()?;
        Ok(Val::List(bytes.iter().map(|&byte| Val::U8(byte)).collect()))
    }

    fn list<T>(
        &mut self,
        list: &Lent,
        mut convert: impl FnMut(&mut Self, &Lent) -> Lowered<T>,
    ) -> Lowered<Vec<T>> {
        let items = self.machine.items(list).map_err(Unfit::of_fault)?;
        self.items += items.len();
        self.check_room()?;
        let mut converted = Vec::with_capacity(items.len());
        for (at, item) in items.into_iter().enumerate() {
            converted.push(convert(self, item).map_err(|unfit| unfit.within(format!("[{at}]")))?);
            self.check_room()?;
        }
        Ok(converted)
    }

    /// Bindery values share their parts, so a small one can be huge once it is written out.
    fn check_room(&self) -> Lowered<()> {
        let limits = &self.session.state.blueprint.limits;
        let bytes = self.items * size_of::<Val>() + self.copied_bytes;
        if bytes > limits.memory_bytes {
            Err(Unfit::of_fault(limits.out_of_memory()))
        } else {
            Ok(())
        }
    }

    fn entry(&mut self, pair: &[Conversion; 2], entry: &Lent) -> Lowered<(Val, Val)> {
        let parts = self.tuple(pair, self.machine.data_fields(entry))?;
        let [key, value] = parts.try_into().expect("a tuple has as many values as conversions");
        Ok((key, value))
    }

    fn tuple(&mut self, items: &[Conversion], values: &[Lent]) -> Lowered<Vec<Val>> {
        if items.len() != values.len() {
            return Err(ill_typed(&View::Data(&Shape::Tuple, values)));
        }
        let items = items.iter().zip(values).enumerate();
        items.map(|(at, (item, value))| self.part(item, value, || format!("[{at}]"))).collect()
    }

    fn fields(
        &mut self,
        fields: &Fields,
        record: &View<Lent>,
        values: &[Lent],
    ) -> Lowered<Vec<(String, Val)>> {
        let field = |Field { wit_name, label, conversion }: &Field| {
            let value = &values[record.field_index(label).map_err(Unfit::of_fault)?];
            Ok((wit_name.to_string(), self.part(conversion, value, || format!(".{label}"))?))
        };
        fields.fields.iter().map(field).collect()
    }

    fn payload(
        &mut self,
        conversion: Option<&Conversion>,
        values: &[Lent],
    ) -> Lowered<Option<Box<Val>>> {
        match (conversion, values) {
            (None, _) => Ok(None),
            (Some(conversion), [value]) => Ok(Some(self.value(conversion, value)?.into())),
            (Some(_), _) => Err(ill_typed(&View::Data(&Shape::Tuple, values))),
        }
    }

    fn handle(&mut self, resource: u32, value: &Lent, is_owned: bool) -> Lowered<ResourceAny> {
        if let ResourceOwner::Bindery(ty) = self.instance.resources[&resource] {
            return self.retained(ty, value, is_owned);
        }
        if self.subject == Subject::Result
            && matches!(self.instance.resources[&resource], ResourceOwner::Stub)
        {
            return Err(self.refused(value, &Refusal::OfStub));
        }
        let number = self.machine.data_fields(value).first().and_then(Lent::small_int);
        let number = number.ok_or_else(|| ill_typed(&self.machine.view(value)))?;
        let handles = &mut self.session.state.handles;
        let handle = match is_owned {
            true => handles.start_giving(number).inspect(|_| self.given.push(number)),
            false => handles.lend(number).inspect(|_| self.loans.handles.push(number)),
        };
        handle.map_err(|refusal| self.refused(value, &refusal))
    }

    /// A new handle for a value of a resource that Bindery code defines.
    fn retained(&mut self, ty: u32, value: &Lent, is_owned: bool) -> Lowered<ResourceAny> {
        let number = self.machine.retain(value);
        let handle = ResourceDynamic::new_own(number, ty);
        let handle = handle.try_into_resource_any(&mut self.session.store);
        let handle = handle.map_err(|error| Unfit::of_fault(Fault::Trap(error.to_string())))?;
        let made = if is_owned { &mut self.given_values } else { &mut self.loans.values };
        made.push((handle, number));
        Ok(handle)
    }

    #[cold]
    fn refused(&self, value: &Lent, refusal: &Refusal) -> Box<Unfit> {
        let why = refusal.describe(&self.session.state.blueprint.guests);
        Unfit::of_value(format!("is `{}`, which {why}", show_briefly(self.machine, value)))
    }

    #[cold]
    fn cannot_hold(&self, ty: &str, value: &Lent) -> Box<Unfit> {
        Unfit::of_value(format!("is {ty}, which cannot hold {}", show_briefly(self.machine, value)))
    }
}

impl Loans {
    /// Call it when the call that borrowed them has ended.
    pub fn end(self, session: &mut Session, machine: &Machine) {
        self.handles.into_iter().for_each(|number| session.state.handles.end_loan(number));
        for (handle, number) in self.values {
            // It has no destructor. This fails only after a trap, when no table matters any more.
            _ = handle.resource_drop(&mut session.store);
            machine.release(number);
        }
    }
}

impl Unfit {
    fn of_value(problem: String) -> Box<Self> {
        Box::new(Self { path: vec![], problem: Problem::Value(problem) })
    }

    fn of_fault(fault: Fault) -> Box<Self> {
        Box::new(Self { path: vec![], problem: Problem::Other(fault) })
    }

    fn within(mut self: Box<Self>, step: String) -> Box<Self> {
        self.path.push(step);
        self
    }

    fn fault(self, subject: Subject, function: &str) -> Fault {
        let problem = match self.problem {
            Problem::Value(problem) => problem,
            Problem::Other(fault) => return fault,
        };
        let path = String::from_iter(self.path.into_iter().rev());
        Fault::raised(match subject {
            Subject::Argument => format!("the argument `{path}` of `{function}` {problem}"),
            Subject::Result if path.is_empty() => format!("the result of `{function}` {problem}"),
            Subject::Result => format!("`{path}` in the result of `{function}` {problem}"),
        })
    }
}

/// Only stored code that does not fit its interface gives such a value.
#[cold]
fn ill_typed(view: &View<Lent>) -> Box<Unfit> {
    Unfit::of_fault(view.is_not("a value of another type"))
}

fn find_case<'c>(cases: &'c [Case], constructor: &Name) -> Lowered<&'c Case> {
    let unknown = || Unfit::of_fault(Fault::Stuck(format!("WIT has no case for `{constructor}`")));
    cases.iter().find(|case| case.constructor == *constructor).ok_or_else(unknown)
}

fn integer(primitive: Primitive, n: i64) -> Option<Val> {
    match primitive {
        Primitive::S8 => n.try_into().ok().map(Val::S8),
        Primitive::U8 => n.try_into().ok().map(Val::U8),
        Primitive::S16 => n.try_into().ok().map(Val::S16),
        Primitive::U16 => n.try_into().ok().map(Val::U16),
        Primitive::S32 => n.try_into().ok().map(Val::S32),
        Primitive::U32 => n.try_into().ok().map(Val::U32),
        Primitive::S64 => Some(Val::S64(n)),
        Primitive::U64 => n.try_into().ok().map(Val::U64),
        _ => None,
    }
}

fn describe(primitive: Primitive) -> &'static str {
    match primitive {
        Primitive::Bool => "a bool",
        Primitive::S8 => "an s8",
        Primitive::U8 => "a u8",
        Primitive::S16 => "an s16",
        Primitive::U16 => "a u16",
        Primitive::S32 => "an s32",
        Primitive::U32 => "a u32",
        Primitive::S64 => "an s64",
        Primitive::U64 => "a u64",
        Primitive::F32 => "an f32",
        Primitive::F64 => "an f64",
        Primitive::Char => "a char",
        Primitive::String => "a string",
        Primitive::ErrorContext => "an error context",
    }
}
