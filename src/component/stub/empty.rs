//! What each function of WASI 0.2 answers in the empty system.
//!
//! It has no arguments, variables, folders or network. Input is at its end, and output is accepted and
//! discarded. Everything that can be waited for is ready. Its clock moves a little with each reading, and
//! jumps ahead in place of a sleep.

use crate::component::names::{self, FunctionName};

/// The interface whose bytes are meant to be unpredictable.
pub(crate) const RANDOM_INTERFACE: &str = "wasi:random/random";

#[derive(Clone, Copy)]
pub(super) enum Answer {
    Trap,
    /// `none`, an empty list or a new resource, inside `ok` if the type asks for that.
    Nothing,
    /// The same, or a bare `err` if the resource is one that the empty system cannot make.
    NothingOrError,
    /// A number or `true`, inside `ok` if the type asks for that.
    Number(u32),
    /// The case of this name, inside `err`.
    Error(&'static str),
    /// A function with code of its own in `empty.wat`.
    Special(Special),
}

#[derive(Clone, Copy)]
pub(super) enum Special {
    Instant,
    Date,
    DateResolution,
    Utc,
    WaitFor,
    WaitUntil,
    AllReady,
    RandomBytes,
    RandomNumber,
    RandomPair,
}

/// How many bytes a stream says that it takes at once.
const WRITE_PERMIT: u32 = 1 << 16;
/// In nanoseconds. Each reading moves the clock by this much.
pub(super) const CLOCK_STEP: u32 = 1_000;

#[rustfmt::skip]
const INTERFACES: [&str; 32] = [
    "cli/environment", "cli/exit", "cli/run", "cli/stderr", "cli/stdin", "cli/stdout", "cli/terminal-input",
    "cli/terminal-output", "cli/terminal-stderr", "cli/terminal-stdin", "cli/terminal-stdout",
    "clocks/monotonic-clock", "clocks/timezone", "clocks/wall-clock", "filesystem/preopens",
    "filesystem/types", "http/outgoing-handler", "http/types", "io/error", "io/poll", "io/streams",
    "random/insecure", "random/insecure-seed", "random/random", "sockets/instance-network",
    "sockets/ip-name-lookup", "sockets/network", "sockets/tcp", "sockets/tcp-create-socket", "sockets/udp",
    "sockets/udp-create-socket", "http/incoming-handler",
];

/// Those of WASI 0.2, each like `io/poll`.
pub(crate) fn wasi_interfaces() -> impl Iterator<Item = &'static str> {
    INTERFACES.into_iter()
}

/// `io/poll` for `wasi:io/poll@0.2.6`. `None` for anything but WASI 0.2.
fn short_name(interface: &str) -> Option<&str> {
    let canonical = names::canonical(interface);
    let short = canonical.strip_suffix("@0.2").unwrap_or(canonical).strip_prefix("wasi:")?;
    INTERFACES.contains(&short).then_some(short)
}

pub(super) fn has_interface(name: &str) -> bool {
    short_name(name).is_some()
}

/// `None` for a function that WASI 0.2 does not have.
pub(super) fn answer(interface: &str, function: &str) -> Option<Answer> {
    let interface = short_name(interface)?;
    match FunctionName::parse(function) {
        FunctionName::Free(name) => of_free_function(interface, name),
        FunctionName::Constructor { resource } => of_resource(interface, resource, "new"),
        FunctionName::Method { resource, name } | FunctionName::Static { resource, name } => {
            of_resource(interface, resource, name)
        }
    }
}

fn of_free_function(interface: &str, name: &str) -> Option<Answer> {
    use Answer::{Error, Nothing, Number, Trap};
    let special = Answer::Special;
    Some(match (interface, name) {
        ("cli/environment", "get-environment" | "get-arguments" | "initial-cwd") => Nothing,
        ("cli/exit", "exit" | "exit-with-code") => Trap,
        ("cli/run", "run") => Nothing,
        ("cli/stdin", "get-stdin")
        | ("cli/stdout", "get-stdout")
        | ("cli/stderr", "get-stderr") => Nothing,
        ("cli/terminal-stdin", "get-terminal-stdin")
        | ("cli/terminal-stdout", "get-terminal-stdout")
        | ("cli/terminal-stderr", "get-terminal-stderr") => Nothing,
        ("clocks/monotonic-clock", "now") => special(Special::Instant),
        ("clocks/monotonic-clock", "resolution") => Number(CLOCK_STEP),
        ("clocks/monotonic-clock", "subscribe-duration") => special(Special::WaitFor),
        ("clocks/monotonic-clock", "subscribe-instant") => special(Special::WaitUntil),
        ("clocks/wall-clock", "now") => special(Special::Date),
        ("clocks/wall-clock", "resolution") => special(Special::DateResolution),
        ("clocks/timezone", "utc-offset") => Number(0),
        ("clocks/timezone", "display") => special(Special::Utc),
        ("filesystem/preopens", "get-directories") => Nothing,
        ("filesystem/types", "filesystem-error-code") => Nothing,
        ("http/incoming-handler", "handle") => Trap,
        ("http/outgoing-handler", "handle") => Error("HTTP-request-denied"),
        ("http/types", "http-error-code") => Nothing,
        ("io/poll", "poll") => special(Special::AllReady),
        ("random/random", "get-random-bytes")
        | ("random/insecure", "get-insecure-random-bytes") => special(Special::RandomBytes),
        ("random/random", "get-random-u64") | ("random/insecure", "get-insecure-random-u64") => {
            special(Special::RandomNumber)
        }
        ("random/insecure-seed", "insecure-seed") => special(Special::RandomPair),
        ("sockets/instance-network", "instance-network") => Nothing,
        ("sockets/network", "network-error-code") => Nothing,
        ("sockets/ip-name-lookup", "resolve-addresses")
        | ("sockets/tcp-create-socket", "create-tcp-socket")
        | ("sockets/udp-create-socket", "create-udp-socket") => Error("not-supported"),
        _ => return None,
    })
}

/// A constructor is called `new` here.
fn of_resource(interface: &str, resource: &str, name: &str) -> Option<Answer> {
    use Answer::{Error, Nothing, NothingOrError, Number, Trap};
    Some(match (interface, resource, name) {
        ("io/poll", "pollable", "ready") => Number(1),
        ("io/poll", "pollable", "block") => Nothing,
        ("io/streams", _, "subscribe") => Nothing,
        ("io/streams", "input-stream", "read" | "blocking-read" | "skip" | "blocking-skip") => {
            Error("closed")
        }
        ("io/streams", "output-stream", "splice" | "blocking-splice") => Error("closed"),
        ("io/streams", "output-stream", "check-write") => Number(WRITE_PERMIT),
        ("io/streams", "output-stream", _) if name.contains("write") || name.contains("flush") => {
            Nothing
        }
        ("io/poll" | "io/streams", ..) => return None,

        // A request can be built, so that the program gets as far as the error for sending it. What is put
        // in it is discarded, so reading that back traps. It must not give a wrong answer.
        ("http/types", _, "new" | "from-list" | "clone" | "finish")
            if !resource.starts_with("incoming") =>
        {
            Nothing
        }
        ("http/types", "fields", "set" | "append" | "delete") => Nothing,
        ("http/types", "outgoing-request" | "outgoing-response", "body" | "headers") => Nothing,
        ("http/types", "outgoing-body", "write") => NothingOrError,
        ("http/types", _, _) if name.starts_with("set-") => Nothing,

        // The empty system never makes a file, a socket or a response, so no program can call these.
        _ => Trap,
    })
}
