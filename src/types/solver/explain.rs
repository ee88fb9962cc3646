//! Says in words why one type does not fit another.

use super::relate::PathStep;
use super::{Mismatch, Node, Problem, Solver, Ty, VariableNames};
use crate::diagnostic::{Name, Remark, abbreviate, abbreviate_both, listing, nearest};
use crate::types::{Head, Type};

/// Checks that a value of type `provided` can be used at every instance of `wanted`.
/// If it cannot, gives the reasons beyond the two types being different.
pub(crate) fn explain_subtyping(
    provided: &Type,
    wanted: &Type,
    name_of: &dyn Fn(u32) -> Name,
) -> Result<(), Vec<Remark>> {
    if provided == wanted {
        return Ok(());
    }
    let mut solver = Solver::new();
    let (sub, sup) = (solver.import_instance(provided, &[]), solver.import_rigid(wanted, &[]));
    match solver.subtype(sub, sup) {
        Ok(()) if solver.is_exhausted() => {
            Err(vec![Remark::Detail("the types are too large to compare".into())])
        }
        Ok(()) => Ok(()),
        Err(mismatch) => Err(solver.explain(&mismatch, &mut VariableNames::default(), name_of)),
    }
}

impl Solver {
    pub fn show(
        &mut self,
        ty: Ty,
        naming: &mut VariableNames,
        name_of: &dyn Fn(u32) -> Name,
    ) -> String {
        abbreviate(self.export(ty, naming).show(name_of))
    }

    /// Shows two types for one message. If they are long, the part where they differ is kept.
    pub fn show_both(
        &mut self,
        types: [Ty; 2],
        naming: &mut VariableNames,
        name_of: &dyn Fn(u32) -> Name,
    ) -> [String; 2] {
        abbreviate_both(types.map(|ty| self.export(ty, naming).show(name_of)))
    }

    /// Notes for a message that already shows the two whole types.
    pub fn explain(
        &mut self,
        mismatch: &Mismatch,
        naming: &mut VariableNames,
        name_of: &dyn Fn(u32) -> Name,
    ) -> Vec<Remark> {
        let mut show = |solver: &mut Self, ty| solver.show(ty, naming, name_of);
        let is_invariant = mismatch
            .path
            .iter()
            .any(|step| matches!(step, PathStep::Argument | PathStep::Field(_)));
        let mut advice = None;
        let problem = match mismatch.problem {
            Problem::Different(sub, sup) => {
                advice = self.likely_cause(sub, sup);
                let (sub, sup) = (show(self, sub), show(self, sup));
                if mismatch.path.is_empty() {
                    return advice.into_iter().collect();
                }
                if is_invariant {
                    format!("`{sub}` and `{sup}` would have to be the same type")
                } else {
                    format!("`{sub}` would have to be a subtype of `{sup}`")
                }
            }
            Problem::MissingName(ref name, sub, sup) => {
                let (sub, sup) = (show(self, sub), show(self, sup));
                format!("`{sub}` needs the name `{name}`, which `{sup}` does not give")
            }
            Problem::MissingField(ref label, record) => {
                let labels = self.labels(record);
                advice = nearest(label, labels)
                    .map(|near| Remark::Help(format!("did you mean `{near}`?")));
                format!("`{}` has no field `{label}`", show(self, record))
            }
            Problem::NotNumber(ty) => {
                format!("arithmetic needs `Int` or `Float`, not `{}`", show(self, ty))
            }
            Problem::NotJoinable(ty) => {
                format!("`++` joins strings or lists, not `{}`", show(self, ty))
            }
            Problem::Infinite => "the type would have to contain itself".to_owned(),
            Problem::Escape(ref name) => {
                format!("`{name}` stands for any type, so it cannot be a type fixed further out")
            }
        };
        let places: Vec<String> = mismatch.path.iter().take(8).map(describe).collect();
        let mut notes = vec![Remark::Detail(match places.is_empty() {
            true => problem,
            false => format!("in {}: {problem}", places.join(" of ")),
        })];
        let reversals = mismatch
            .path
            .iter()
            .filter(|step| matches!(step, PathStep::Parameter | PathStep::Name(_)));
        if reversals.count() % 2 == 1 && !is_invariant {
            let reason =
                "there the direction is reversed: a parameter or a name is received, not given";
            notes.push(Remark::Detail(reason.into()));
        }
        notes.extend(advice);
        notes
    }

    fn labels(&mut self, record: Ty) -> Vec<Name> {
        match self.parts(record) {
            Some((Head::Record(labels), _)) => labels.to_vec(),
            _ => vec![],
        }
    }

    /// The likely cause when two types differ at their heads.
    fn likely_cause(&mut self, found: Ty, wanted: Ty) -> Option<Remark> {
        for ty in [wanted, found] {
            if let Node::Rigid { name, .. } = self.node(ty) {
                let reason = format!("`{name}` is a type variable: it must work for every type");
                return Some(Remark::Detail(reason));
            }
        }
        let mut head = |ty| self.parts(ty).map(|(head, _)| head.clone());
        let advice = match (head(found)?, head(wanted)?) {
            (Head::Record(found), Head::Record(wanted)) => {
                let lacking = |a: &[Name], b: &[Name]| listing(a.iter().filter(|l| !b.contains(l)));
                let (missing, extra) = (lacking(&wanted, &found), lacking(&found, &wanted));
                let reason = format!("records match exactly; missing: {missing}; extra: {extra}");
                return Some(Remark::Detail(reason));
            }
            (Head::Code(_), Head::Code(_)) => {
                return Some(Remark::Detail(
                    "only functions and open code pass subtyping on".into(),
                ));
            }
            (Head::Int, Head::Float) => "write `1.0` for a float, or use `float.of_int`",
            (Head::Float, Head::Int) => "convert it with `float.round` or `float.truncate`",
            (Head::Int | Head::Float | Head::Bool, Head::Str) => "`\"${x}\"` is `x` as text",
            (Head::Io, _) => "perform the action in a `do` block: `x <- action`",
            (Head::Code(_), _) => "open code is used by rebinding it: `code[X => 1]`",
            (Head::Function, Head::Code(_)) | (_, Head::Function) => return None,
            (Head::Function, _) => "an argument may be missing",
            (_, Head::Io) => "`action.pure x` is the action that just gives `x`",
            _ => return None,
        };
        Some(Remark::Help(advice.to_owned()))
    }
}

fn describe(step: &PathStep) -> String {
    match step {
        PathStep::Parameter => "the parameter".to_owned(),
        PathStep::Result => "the result".to_owned(),
        PathStep::Name(name) => format!("the name `{name}`"),
        PathStep::Rebound => "the rebound code".to_owned(),
        PathStep::Field(label) => format!("the field `{label}`"),
        PathStep::Argument => "a part".to_owned(),
    }
}
