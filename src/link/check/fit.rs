//! The answer to whether a provider fits an input. Each kind of module has its own test for that.

use crate::diagnostic::{Place, Remark};
use crate::link::{InputId, Link, Plan, Provider};
use crate::types::Type;

pub(in crate::link) type Fit = Result<(), Box<Mismatch>>;

/// How the two ends of a wire differ. Both are phrases that can follow "is".
pub(in crate::link) struct Mismatch {
    pub wanted: String,
    pub provided: String,
    /// Set if the phrases are about one part of each end, and then says which.
    pub summary: Option<String>,
    /// Where that part is in the provider, if the wire leads to several outputs.
    pub place: Option<Place>,
    pub notes: Vec<Remark>,
    /// The numbers of the named types that the phrases show.
    pub named_types: Vec<u32>,
    /// The first two parts of the types that differ, if one of them is a named type.
    pub clash: Option<[Type; 2]>,
}

impl Mismatch {
    pub fn of(wanted: &str, provided: &str) -> Box<Self> {
        let (wanted, provided) = (wanted.to_owned(), provided.to_owned());
        Box::new(Self {
            wanted,
            provided,
            summary: None,
            place: None,
            notes: vec![],
            named_types: vec![],
            clash: None,
        })
    }

    pub fn because(mut self: Box<Self>, reason: impl Into<String>) -> Box<Self> {
        self.notes.push(Remark::Detail(reason.into()));
        self
    }

    pub fn help(mut self: Box<Self>, advice: &str) -> Box<Self> {
        self.notes.push(Remark::Help(advice.to_owned()));
        self
    }

    pub fn summarized(mut self: Box<Self>, summary: String) -> Box<Self> {
        self.summary = Some(summary);
        self
    }

    /// Whether it may only be the result of an unfilled type input, which has its own error.
    pub(super) fn follows_from_unfilled_type(&self, link: &Link, plan: &Plan) -> bool {
        self.clash.iter().flatten().any(|ty| awaits_type(link, plan, ty))
    }
}

pub(in crate::link) fn provider_fits(link: &Link, input: InputId, provider: &Provider) -> Fit {
    link.instances.port(input).kind.rules().provider_fits(link, input, provider)
}

/// Whether an expanded type holds a type input of the plan that nothing fills. Then nothing can be said
/// of the type, and that input is all there is to report.
pub(crate) fn awaits_type(link: &Link, plan: &Plan, ty: &Type) -> bool {
    let mut inputs = ty.named().filter_map(|number| link.types.input_behind(number));
    inputs.any(|input| plan.has_part(input.part) && !link.instances.port(input).is_left_to_caller())
}
