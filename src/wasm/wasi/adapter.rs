//! Adapters: functions that call the host's WASI on behalf of a memory that the host does not read.
//!
//! The host reads pointers in one memory only, and no part of that memory is known to be free. So
//! an adapter opens a *window*: it saves the start of that memory elsewhere, copies its caller's
//! data there, calls the host, copies the results back, and restores what it saved.
//!
//! Reads, writes, folders and random bytes pass through a window of bounded size, in several rounds
//! if they must. Arguments, variables and subscriptions cannot be split, so if they are larger than
//! the whole memory, the memory grows.

use indexmap::IndexSet;

use super::WasiSignature;
use super::functions::{Direction, Parameter};

const FIXED_PART: &str = include_str!("adapter.wat");

/// The window starts with this many unused bytes, since some hosts take address 0 for null.
const FIRST_ADDRESS: u32 = 8;
/// No system has a path this long, and half of the smallest window is left for the other arguments.
const LONGEST_PATH: u32 = 32 << 10;
const EVENT_BYTES: u32 = 32;

/// The usual bound on a window: 128 KiB with its iovecs. All of a window is saved and restored, even
/// if the host then gives only a few bytes.
const NARROW: &str = "(call $room (i32.const 3))";
/// The bound where the host is likely to transfer all that it is offered: 1 MiB with its iovecs.
const WIDE: &str = "(call $room (i32.const 17))";

const NAME_TOO_LONG: &str = "(return (i32.const 37))";
const OUT_OF_MEMORY: &str = "(return (i32.const 48))";

/// A function that tells a descriptor's file type, and the offset of that in its result.
const FILE_TYPE_SOURCES: [(&str, u32); 2] = [("fd_fdstat_get", 0), ("fd_filestat_get", 16)];
const REGULAR_FILE: u8 = 4;

pub(in crate::wasm) struct AdapterModule {
    /// It imports the caller's memory, the host's, `saved`, and then the `called` functions. It
    /// exports the adapters in the order in which they were asked for.
    pub text: String,
    pub called: IndexSet<WasiSignature>,
}

/// `is_imported` tells whether the program imports a function from the host anyway.
pub(in crate::wasm) fn module(
    functions: &[WasiSignature],
    is_imported: impl Fn(WasiSignature) -> bool,
) -> AdapterModule {
    let mut generator = Generator { called: IndexSet::new(), is_imported: &is_imported };
    let mut adapters = String::new();
    for (position, &function) in functions.iter().enumerate() {
        let (name, ty, body) = (function.name(), function.type_text(), generator.body(function));
        adapters += &format!(r#"(func (@name "{name}") (export "{position}") {ty} {body})"#);
    }
    let imports = generator.called.iter().enumerate().map(|(position, function)| {
        format!(r#"(import "" "" (func $host{position} {}))"#, function.type_text())
    });
    let text = format!(
        r#"(import "" "" (memory $own 0)) (import "" "" (memory $host 0)) (import "" "" (memory $saved 0))
        {} {FIXED_PART} {adapters}"#,
        String::from_iter(imports)
    );
    AdapterModule { text, called: generator.called }
}

struct Generator<'a> {
    called: IndexSet<WasiSignature>,
    is_imported: &'a dyn Fn(WasiSignature) -> bool,
}

/// A range of the caller's memory that has a copy in the window during the call.
struct Region {
    /// The parameter that points to it.
    pointer: usize,
    /// An `i64` expression.
    length: String,
    /// Such a region is also copied in, so that whatever the host does not write stays as it was.
    is_output: bool,
}

fn parameter(index: usize) -> String {
    format!("(local.get {index})")
}

fn widened(expression: &str) -> String {
    format!("(i64.extend_i32_u {expression})")
}

fn times(count: &str, bytes: u32) -> String {
    format!("(i64.mul {} (i64.const {bytes}))", widened(count))
}

impl Generator<'_> {
    /// The start of a call, up to its arguments.
    fn call(&mut self, function: WasiSignature) -> String {
        format!("call $host{}", self.called.insert_full(function).0)
    }

    /// The locals and the instructions of an adapter.
    fn body(&mut self, function: WasiSignature) -> String {
        for (_, parameter) in function.parameters() {
            match parameter {
                Parameter::Buffers(direction) => return self.transfer(function, direction),
                Parameter::EntryBuffer => return self.read_folder(function),
                Parameter::RandomBuffer => return self.fill_at_random(function),
                _ => {}
            }
        }
        self.single_call(function)
    }

    /// For a function all of whose data is in the window at once.
    fn single_call(&mut self, function: WasiSignature) -> String {
        let (mut regions, mut before, mut after) = (Vec::new(), String::new(), String::new());
        let mut has_path = false;
        for (at, kind) in function.parameters() {
            let mut add = |pointer, length, is_output| {
                regions.push(Region { pointer, length, is_output });
            };
            let next = parameter(at + 1);
            match kind {
                Parameter::Output(bytes) => add(at, format!("(i64.const {bytes})"), true),
                Parameter::NewDescriptor => {
                    add(at, "(i64.const 4)".to_owned(), true);
                    after += "(global.set $regular_file (i32.const -1))";
                }
                Parameter::Path => {
                    has_path = true;
                    add(at, widened(&next), false);
                }
                Parameter::PathBuffer => {
                    let shorter = format!("(call $min {next} (i32.const {LONGEST_PATH}))");
                    before += &format!("(local.set {} {shorter})", at + 1);
                    add(at, widened(&next), true);
                }
                Parameter::Subscriptions => {
                    add(at, times(&parameter(at + 2), function.subscription_layout().0), false);
                    add(at + 1, times(&parameter(at + 2), EVENT_BYTES), true);
                }
                Parameter::Strings(sizes) => {
                    before += &self.ask_sizes(function.sibling(sizes));
                    add(at, times("(local.get $count)", 4), true);
                    add(at + 1, widened("(local.get $bytes)"), true);
                    after += &format!(
                        "(if (i32.eqz (local.get $errno)) (then (call $move_pointers {}
                          (local.get $count) (i32.sub {next} (local.get $at{})))))",
                        parameter(at),
                        at + 1
                    );
                }
                _ => {}
            }
        }

        let (mut locals, mut layout) = (String::new(), String::new());
        let (mut copy_in, mut copy_out) = (String::new(), String::new());
        let mut arguments = Vec::from_iter((0..function.numeric().params.len()).map(parameter));
        for Region { pointer, length, is_output } in regions {
            let (own, copy) = (parameter(pointer), format!("(local.get $at{pointer})"));
            locals += &format!("(local $at{pointer} i32)");
            layout += &format!(
                "(call $check {own} {length})
                (local.set $at{pointer} (i32.wrap_i64 (local.get $end)))
                (local.set $end (call $after (local.get $end) {length}))"
            );
            copy_in += &format!("(memory.copy $host $own {copy} {own} (i32.wrap_i64 {length}))");
            if is_output {
                copy_out +=
                    &format!("(memory.copy $own $host {own} {copy} (i32.wrap_i64 {length}))");
            }
            arguments[pointer] = copy;
        }
        if has_path {
            let room = widened(NARROW);
            layout += &format!("(if (i64.gt_u (local.get $end) {room}) (then {NAME_TOO_LONG}))");
        }
        format!(
            "(local $errno i32) (local $end i64) (local $count i32) (local $bytes i32) {locals}
            {before}
            (local.set $end (i64.const {FIRST_ADDRESS})) {layout}
            {open} {copy_in}
            (local.set $errno ({call} {arguments}))
            {copy_out} (call $close_window)
            {after} (local.get $errno)",
            open = open_window("(local.get $end)"),
            call = self.call(function),
            arguments = arguments.concat(),
        )
    }

    /// Sets `$count` and `$bytes`.
    fn ask_sizes(&mut self, sizes: WasiSignature) -> String {
        format!(
            "{open}
            (local.set $errno ({call} (i32.const 8) (i32.const 12)))
            (local.set $count (i32.load $host (i32.const 8)))
            (local.set $bytes (i32.load $host (i32.const 12)))
            (call $close_window)
            (if (local.get $errno) (then (return (local.get $errno))))",
            open = open_window("(i64.const 16)"),
            call = self.call(sizes),
        )
    }

    /// For a read or a write. It goes on for as long as the host transfers all that it is offered.
    /// As on POSIX, an error after some bytes have been transferred is left for the next call.
    fn transfer(&mut self, function: WasiSignature, direction: Direction) -> String {
        let (mut arguments, mut checks) = (String::new(), String::new());
        let (mut size, mut copy_flags) = (None, String::new());
        for (at, kind) in function.parameters() {
            let given = parameter(at);
            arguments += &match kind {
                Parameter::Buffers(_) => {
                    checks += &format!("(call $begin_transfer {given} {})", parameter(at + 1));
                    "(i32.const 16) (global.get $offered_iovecs)".to_owned()
                }
                Parameter::Position => {
                    format!("(i64.add {given} {})", widened("(local.get $total)"))
                }
                Parameter::Output(bytes) => {
                    checks += &format!("(call $check {given} (i64.const {bytes}))");
                    if size.is_none() {
                        size = Some(given);
                        "(i32.const 8)".to_owned()
                    } else {
                        copy_flags = format!(
                            "(memory.copy $own $host {given} (i32.const 12) (i32.const {bytes}))"
                        );
                        "(i32.const 12)".to_owned()
                    }
                }
                _ => given,
            };
        }
        let room = match direction {
            Direction::Write => WIDE.to_owned(),
            Direction::Read => {
                format!(
                    "(select {WIDE} {NARROW} (i32.eq (local.get 0) (global.get $regular_file)))"
                )
            }
        };
        format!(
            "(local $errno i32) (local $offered i32) (local $moved i32) (local $total i32)
            {checks}
            (block $end
              (loop $round
                (local.set $offered (call $offer (i32.const {is_write}) {room}))
                (if (i32.lt_s (local.get $offered) (i32.const 0)) (then {OUT_OF_MEMORY}))
                (local.set $errno ({call} {arguments}))
                (local.set $moved (i32.const 0))
                (if (i32.eqz (local.get $errno))
                  (then
                    (local.set $moved (call $min (i32.load $host (i32.const 8)) (local.get $offered)))
                    (call $advance (local.get $moved) (i32.const {is_read}))
                    {copy_flags}))
                (call $close_window)
                (local.set $total (i32.add (local.get $total) (local.get $moved)))
                (br_if $end (i32.or (local.get $errno) (i32.lt_u (local.get $moved) (local.get $offered))))
                (br_if $end (i32.eqz (global.get $iovecs_left)))
                (br_if $end (i32.lt_s (local.get $total) (i32.const 0)))
                {repeat}))
            (if (i32.eqz (local.get $total)) (then (if (local.get $errno) (then (return (local.get $errno))))))
            (i32.store $own {size} (local.get $total))
            (i32.const 0)",
            is_write = u8::from(direction == Direction::Write),
            is_read = u8::from(direction == Direction::Read),
            call = self.call(function),
            repeat = self.repeat(function),
            size = size.expect("a transfer reports its size"),
        )
    }

    /// Starts another round of a transfer, where that is safe. A socket's messages must not be
    /// joined or split, and a second read of anything but a regular file might wait for ever.
    ///
    /// A program that imports no way to learn a file's type cannot count on full reads.
    fn repeat(&mut self, function: WasiSignature) -> String {
        let sources = FILE_TYPE_SOURCES.map(|(name, offset)| (function.sibling(name), offset));
        let source = sources.into_iter().find(|&(source, _)| (self.is_imported)(source));
        match (function.name(), source) {
            ("sock_recv" | "sock_send", _) | ("fd_read", None) => String::new(),
            ("fd_read", Some((source, offset))) => format!(
                "(if (i32.ne (local.get 0) (global.get $regular_file))
                  (then
                    (br_if $end (i32.eqz (call $open_window (i64.const 72))))
                    (if (i32.eqz ({call} (local.get 0) (i32.const 8)))
                      (then (if (i32.eq (i32.load8_u $host offset={offset} (i32.const 8)) (i32.const {REGULAR_FILE}))
                        (then (global.set $regular_file (local.get 0))))))
                    (call $close_window)))
                (br_if $round (i32.eq (local.get 0) (global.get $regular_file)))",
                call = self.call(source),
            ),
            _ => "(br $round)".to_owned(),
        }
    }

    /// A buffer that is not filled means the end of the folder, so this cannot stop early. Each
    /// round but the last keeps only whole entries, and the next starts from their cookie.
    fn read_folder(&mut self, function: WasiSignature) -> String {
        format!(
            "(local $errno i32) (local $asked i32) (local $got i32) (local $total i32) (local $has_more i32)
            (call $check (local.get 1) (i64.extend_i32_u (local.get 2)))
            (call $check (local.get 4) (i64.const 4))
            (global.set $cookie (local.get 3))
            (loop $round
              (local.set $asked (call $min (local.get 2) (i32.sub {NARROW} (i32.const 16))))
              {open}
              (memory.copy $host $own (i32.const 16) (local.get 1) (local.get $asked))
              (local.set $errno
                ({call} (local.get 0) (i32.const 16) (local.get $asked) (global.get $cookie) (i32.const 8)))
              (if (local.get $errno) (then (call $close_window) (return (local.get $errno))))
              (local.set $got (call $min (i32.load $host (i32.const 8)) (local.get $asked)))
              (local.set $has_more (i32.and
                (i32.eq (local.get $got) (local.get $asked)) (i32.lt_u (local.get $asked) (local.get 2))))
              (if (local.get $has_more) (then (local.set $got (call $whole_entries (local.get $got)))))
              (memory.copy $own $host (local.get 1) (i32.const 16) (local.get $got))
              (call $close_window)
              (local.set 1 (i32.add (local.get 1) (local.get $got)))
              (local.set 2 (i32.sub (local.get 2) (local.get $got)))
              (local.set $total (i32.add (local.get $total) (local.get $got)))
              (if (local.get $has_more) (then (br_if $round (local.get $got)) {NAME_TOO_LONG})))
            (i32.store $own (local.get 4) (local.get $total))
            (i32.const 0)",
            open = open_window(&widened("(i32.add (local.get $asked) (i32.const 16))")),
            call = self.call(function),
        )
    }

    fn fill_at_random(&mut self, function: WasiSignature) -> String {
        format!(
            "(local $errno i32) (local $length i32)
            (call $check (local.get 0) (i64.extend_i32_u (local.get 1)))
            (loop $round
              (local.set $length (call $min (local.get 1) (i32.sub {NARROW} (i32.const 8))))
              {open}
              (local.set $errno ({call} (i32.const 8) (local.get $length)))
              (if (local.get $errno) (then (call $close_window) (return (local.get $errno))))
              (memory.copy $own $host (local.get 0) (i32.const 8) (local.get $length))
              (call $close_window)
              (local.set 0 (i32.add (local.get 0) (local.get $length)))
              (br_if $round (local.tee 1 (i32.sub (local.get 1) (local.get $length)))))
            (i32.const 0)",
            open = open_window(&widened("(i32.add (local.get $length) (i32.const 8))")),
            call = self.call(function),
        )
    }
}

/// `length` is an `i64` expression.
fn open_window(length: &str) -> String {
    format!("(if (i32.eqz (call $open_window {length})) (then {OUT_OF_MEMORY}))")
}
