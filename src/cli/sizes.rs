//! The table that `--sizes` prints.

use std::cmp::Reverse;

use crate::diagnostic::printable;
use crate::wasm::Merged;

/// The bytes of code and of data that each module adds, largest first.
pub(super) fn size_table(merged: &Merged) -> String {
    let modules = merged.contributions.iter();
    let mut rows: Vec<_> =
        modules.map(|added| (printable(&added.instance_name), added.code, added.data)).collect();
    rows.sort_by_key(|&(_, code, data)| Reverse(code + data));
    if merged.generated_code > 0 {
        rows.push(("(generated)".into(), merged.generated_code, 0));
    }
    let code: usize = rows.iter().map(|&(_, code, _)| code).sum();
    let data: usize = rows.iter().map(|&(_, _, data)| data).sum();
    rows.push(("total".into(), code, data));

    let names = rows.iter().map(|(name, ..)| name.chars().count());
    let width = names.fold("module".len(), usize::max);
    let mut table = format!("{:<width$}  {:>10}  {:>10}\n", "module", "code", "data");
    for (name, code, data) in rows {
        table += &format!("{name:<width$}  {code:>10}  {data:>10}\n");
    }
    table + &format!("the whole binary has {} bytes", merged.bytes.len())
}
