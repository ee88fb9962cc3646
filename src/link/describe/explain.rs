//! How an input came to be filled, step by step. `bindery why` prints this, and an editor's hover shows it.

use std::fmt;

use super::output_renames;
use crate::diagnostic::{Name, Place};
use crate::link::{InputId, Instances, OutputId, Provider, Reason, Renaming, Wire};

pub(crate) enum WiringStep<'a> {
    InputRenamed(&'a Renaming),
    Wired(Reason, Option<Place>),
    OutputRenamed(&'a Renaming),
    Defined { unit: &'a Name, name: &'a Name, place: Option<Place> },
}

/// The steps from an input's declaration to the definition that fills it.
pub(crate) fn wiring_history<'a>(
    instances: &'a Instances,
    input: InputId,
    wire: Option<&Wire>,
) -> Vec<WiringStep<'a>> {
    let mut steps: Vec<_> =
        instances.port(input).renames.iter().map(WiringStep::InputRenamed).collect();
    if let Some(wire) = wire {
        steps.push(WiringStep::Wired(wire.reason, wire.place));
        if let Provider::Output(output, name) = &wire.provider {
            steps.extend(output_history(instances, *output, name));
        }
    }
    steps
}

/// The steps from the name that an instance gives an output back to its definition.
pub(crate) fn output_history<'a>(
    instances: &'a Instances,
    output: OutputId,
    name: &str,
) -> Vec<WiringStep<'a>> {
    let renames =
        output_renames(instances, output, name).iter().rev().map(WiringStep::OutputRenamed);
    let (unit, name) = (&instances.unit(output.part).name, &instances.output(output).name);
    renames
        .chain([WiringStep::Defined { unit, name, place: instances.output_place(output) }])
        .collect()
}

impl WiringStep<'_> {
    pub fn place(&self) -> Option<Place> {
        match self {
            Self::InputRenamed(rename) | Self::OutputRenamed(rename) => Some(rename.place),
            Self::Wired(_, place) | Self::Defined { place, .. } => *place,
        }
    }
}

impl fmt::Display for WiringStep<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::InputRenamed(Renaming { old, new, .. }) => {
                write!(out, "`rename_inputs` turns `{old}` into `{new}`")
            }
            Self::Wired(reason, _) => write!(out, "wired by {}", reason.describe()),
            Self::OutputRenamed(Renaming { old, new, .. }) => {
                write!(out, "`rename_outputs` made `{new}` out of `{old}`")
            }
            Self::Defined { unit, name, .. } => write!(out, "`{unit}` defines it as `{name}`"),
        }
    }
}
