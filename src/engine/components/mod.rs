//! Running components beside the evaluator, with WASI 0.2.
//!
//! All of a program's components live in one store, apart from that of its core modules. A group is
//! instantiated when it is first called. Values cross as wasmtime's dynamic values, so no code is
//! generated for a type.
//!
//! The store's data must be `Send`, and the evaluator is not. So a callback finds the evaluator in a
//! scoped thread-local variable, which each call of a component sets.
//!
//! | File | Its job |
//! |---|---|
//! | `load.rs` | Compiling each group, and defining its imports |
//! | `session.rs` | The state of one instantiation; performing an action with it |
//! | `calls.rs`, `callbacks.rs` | Bindery code calls a component; a component calls Bindery code |
//! | `lower.rs`, `lift.rs` | A Bindery value to a component's; the reverse |
//! | `buffers.rs` | Passing bytes in whole blocks |
//! | `handles.rs` | The resources of components that Bindery code holds |
//! | `system.rs`, `streams.rs`, `waiting.rs` | WASI under the grants; the shared standard streams; Ctrl-C in a wait |
//! | `frames.rs` | The components' part of a trace |

mod buffers;
mod callbacks;
mod calls;
mod frames;
mod handles;
mod lift;
mod load;
mod lower;
mod session;
mod streams;
mod system;
mod waiting;

pub(super) use load::Components;
pub(super) use session::call_beside_modules;
