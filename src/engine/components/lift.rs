//! Converts a component's values to Bindery's, which the component model calls *lifting*. wasmtime has
//! checked each value against its type, and Bindery has a value for each.

use wasmtime::component::{ResourceAny, Val};

use super::handles::{Fate, STUB_HANDLE};
use super::session::Session;
use crate::data::{Datum, Fault, Shape, check_length};
use crate::engine::limits::BYTES_PER_STEP;
use crate::engine::{ComponentInstance, ResourceOwner};
use crate::module::{Case, Conversion};
use crate::vm::Machine;

pub(super) struct Lifting<'a, 's> {
    session: &'a mut Session<'s>,
    pub machine: &'a mut Machine,
    instance: &'a ComponentInstance,
    /// Where bytes are, if the function has an adapter.
    buffer: Option<usize>,
    borrowed: Vec<i64>,
    steps: u64,
}

/// The handles that a component has lent to a callback.
pub(super) struct Borrowed(Vec<i64>);

impl<'a, 's> Lifting<'a, 's> {
    pub fn new(
        session: &'a mut Session<'s>,
        machine: &'a mut Machine,
        instance: &'a ComponentInstance,
        buffer: Option<usize>,
    ) -> Self {
        Self { session, machine, instance, buffer, borrowed: vec![], steps: 0 }
    }

    pub fn finish(self) -> Result<Borrowed, Fault> {
        self.machine.take_steps(self.steps)?;
        Ok(Borrowed(self.borrowed))
    }

    /// Pushes the value on the machine.
    pub fn push(&mut self, conversion: &Conversion, value: &Val) -> Result<(), Fault> {
        match (conversion, value) {
            (Conversion::Primitive(_), _) => self.primitive(value)?,
            (Conversion::Bytes, _) => self.bytes(value)?,
            (Conversion::List(item), Val::List(items))
            | (Conversion::FixedList(item, _), Val::FixedLengthList(items)) => {
                items.iter().try_for_each(|value| self.push(item, value))?;
                self.end_list(items.len());
            }
            (Conversion::Map(pair), Val::Map(entries)) => {
                for (key, value) in entries {
                    self.push(&pair[0], key)?;
                    self.push(&pair[1], value)?;
                    self.machine.construct(Shape::Tuple, 2);
                }
                self.end_list(entries.len());
            }
            (Conversion::Tuple(items), Val::Tuple(values)) => {
                items.iter().zip(values).try_for_each(|(item, value)| self.push(item, value))?;
                if items.len() != 1 {
                    self.machine.construct(Shape::Tuple, items.len());
                }
            }
            (Conversion::Record(record), Val::Record(values)) => {
                for &at in &record.positions {
                    self.push(&record.fields[at].conversion, &values[at].1)?;
                }
                self.machine.construct(Shape::Record(record.labels.clone()), values.len());
            }
            (Conversion::Flags(flags), Val::Flags(set)) => {
                for &at in &flags.positions {
                    let is_set = set.iter().any(|name| flags.fields[at].wit_name == *name);
                    self.machine.push(Datum::Bool(is_set));
                }
                self.machine.construct(Shape::Record(flags.labels.clone()), flags.labels.len());
            }
            (Conversion::Enum(cases), Val::Enum(name)) => self.case(cases, name, None)?,
            (Conversion::Variant(cases), Val::Variant(name, payload)) => {
                self.case(cases, name, payload.as_deref())?;
            }
            (Conversion::Option(_), Val::Option(None)) => {
                self.machine.construct(Shape::Variant("None".into()), 0);
            }
            (Conversion::Option(item), Val::Option(value)) => {
                self.wrapped("Some", Some(item), value.as_deref())?;
            }
            (Conversion::Result { ok, .. }, Val::Result(Ok(value))) => {
                self.wrapped("Ok", ok.as_deref(), value.as_deref())?;
            }
            (Conversion::Result { error, .. }, Val::Result(Err(value))) => {
                self.wrapped("Err", error.as_deref(), value.as_deref())?;
            }
            (Conversion::Own(resource) | Conversion::Borrow(resource), &Val::Resource(handle)) => {
                self.handle(*resource, handle)?;
            }
            // An adapter has kept the handle of a stub's resource, so Bindery gets one that is no good.
            (Conversion::Own(resource) | Conversion::Borrow(resource), _) => {
                self.push_handle(*resource, STUB_HANDLE);
            }
            _ => unreachable!("the conversion is made from the value's type"),
        }
        Ok(())
    }

    fn primitive(&mut self, value: &Val) -> Result<(), Fault> {
        let datum = match *value {
            Val::Bool(truth) => Datum::Bool(truth),
            Val::S8(n) => Datum::Int(n.into()),
            Val::U8(n) => Datum::Int(n.into()),
            Val::S16(n) => Datum::Int(n.into()),
            Val::U16(n) => Datum::Int(n.into()),
            Val::S32(n) => Datum::Int(n.into()),
            Val::U32(n) => Datum::Int(n.into()),
            Val::S64(n) => Datum::Int(n),
            Val::U64(n) => n.try_into().map_or_else(|_| Datum::BigInt(n.into()), Datum::Int),
            Val::Float32(x) => Datum::Float(x.into()),
            Val::Float64(x) => Datum::Float(x),
            Val::Char(character) => return self.text(character.encode_utf8(&mut [0; 4])),
            Val::String(ref text) => return self.text(text),
            _ => unreachable!("the conversion is made from the value's type"),
        };
        self.machine.push(datum);
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<(), Fault> {
        self.count_copy(text.len())?;
        self.machine.push_text(text);
        Ok(())
    }

    fn bytes(&mut self, value: &Val) -> Result<(), Fault> {
        match (value, self.buffer) {
            (Val::Tuple(parts), Some(buffer))
                if let [Val::U32(address), Val::U32(length)] = parts[..] =>
            {
                self.count_copy(length as usize)?;
                self.machine.push_bytes(self.session.get_bytes(buffer, address, length)?);
            }
            (Val::List(items), _) => {
                let byte = |item: &Val| if let Val::U8(byte) = *item { Some(byte) } else { None };
                self.count_copy(items.len())?;
                self.machine.push_bytes(&Vec::from_iter(items.iter().filter_map(byte)));
            }
            _ => unreachable!("the conversion is made from the value's type"),
        }
        Ok(())
    }

    fn count_copy(&mut self, bytes: usize) -> Result<(), Fault> {
        self.steps += bytes as u64 / BYTES_PER_STEP;
        check_length(bytes)
    }

    fn end_list(&mut self, length: usize) {
        self.steps += length as u64;
        self.machine.construct_list(length);
    }

    fn case(&mut self, cases: &[Case], name: &str, value: Option<&Val>) -> Result<(), Fault> {
        let case = cases.iter().find(|case| case.wit_name == name).expect("the type has the case");
        if let Some((conversion, value)) = case.payload.as_ref().zip(value) {
            self.push(conversion, value)?;
        }
        self.machine.construct(Shape::Variant(case.constructor.clone()), value.iter().len());
        Ok(())
    }

    /// A constructor of one field, which is `()` if WIT has no payload.
    fn wrapped(
        &mut self,
        constructor: &str,
        conversion: Option<&Conversion>,
        value: Option<&Val>,
    ) -> Result<(), Fault> {
        match conversion.zip(value) {
            Some((conversion, value)) => self.push(conversion, value)?,
            None => self.machine.push_unit(),
        }
        self.machine.construct(Shape::Variant(constructor.into()), 1);
        Ok(())
    }

    fn handle(&mut self, resource: u32, handle: ResourceAny) -> Result<(), Fault> {
        if let ResourceOwner::Bindery(_) = self.instance.resources[&resource] {
            let taken = handle.try_into_resource_dynamic(&mut self.session.store);
            let number = taken.map_err(|error| Fault::Trap(error.to_string()))?.rep();
            self.machine.push_retained(number);
            if handle.owned() {
                self.machine.release(number);
            }
            return Ok(());
        }
        let number = self.session.state.handles.add(handle);
        if !handle.owned() {
            self.borrowed.push(number);
        }
        self.push_handle(resource, number);
        Ok(())
    }

    fn push_handle(&mut self, resource: u32, number: i64) {
        let name = &self.instance.facade.types[resource as usize].definition.name;
        self.machine.push(Datum::Data(Shape::Variant(name.clone()), vec![Datum::Int(number)]));
    }
}

impl Borrowed {
    /// Call it before the callback returns.
    pub fn give_back(self, session: &mut Session) -> Result<(), Fault> {
        for number in self.0 {
            if let Some(handle) = session.state.handles.end(number, Fate::LoanEnded) {
                let dropped = handle.resource_drop(&mut session.store);
                dropped.map_err(|error| Fault::Trap(error.to_string()))?;
            }
        }
        Ok(())
    }
}
