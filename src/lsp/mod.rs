//! The language server.

pub(crate) fn serve() -> Result<(), String> {
    Err("not written yet".to_owned())
}
