//! Random modules that get in each other's way: they share a few small memories, tables and
//! globals, write to the same few places, and now and then trap.

use std::fmt::Write;

use fastrand::Rng;

use super::engine::HOST_TABLE_SIZE;

/// Each module exports all that it has, imports included, by kind and index: `memory0`, `func3`.
/// A `const` is an immutable global and a `var` a mutable one. `counts` is in this order.
const KINDS: [&str; 5] = ["func", "table", "memory", "const", "var"];
const FUNC: usize = 0;
const TABLE: usize = 1;
const MEMORY: usize = 2;
const CONST: usize = 3;
const VAR: usize = 4;

#[derive(Clone, Copy, Default)]
pub(super) struct Style {
    /// If not, the modules need nothing after WebAssembly 1.0.
    pub is_modern: bool,
    /// Some modules have an `_initialize`. So that none waits, no module can call the host: `$log`
    /// mixes its argument into the host's counter.
    pub has_initializers: bool,
    /// Each module imports a global from the one before it, which leaves one possible order.
    pub is_chain: bool,
}

/// Modules named `m0`, `m1` and so on, each of which imports only from the host and earlier ones.
pub(super) fn modules(random: &mut Rng, style: Style) -> Vec<String> {
    let mut earlier = Vec::new();
    let trap_odds = [8, 30, 1000][random.usize(..3)];
    let generate = |_| {
        let (text, counts, segments) = (String::new(), [0; 5], [0; 2]);
        let random = random.fork();
        let mut module = RandomModule { random, style, trap_odds, text, counts, segments };
        module.write(&earlier);
        earlier.push(module.counts);
        module.text
    };
    (0..4).map(generate).collect()
}

struct RandomModule {
    random: Rng,
    style: Style,
    /// One place in so many is out of bounds.
    trap_odds: u32,
    text: String,
    counts: [usize; 5],
    /// How many element segments there are, and how many data segments.
    segments: [usize; 2],
}

impl RandomModule {
    fn write(&mut self, earlier: &[[usize; 5]]) {
        self.add(match self.style.has_initializers {
            true => r#"(import "host" "counter" (global $hash (mut i32)))"#,
            false => r#"(import "host" "log" (func $log (param i32)))"#,
        });
        if self.style.is_chain {
            self.add(&match earlier.len().checked_sub(1) {
                Some(before) => format!(r#"(import "m{before}" "var0" (global (mut i32)))"#),
                None => r#"(import "host" "log" (func $spare (param i32)))"#.to_owned(),
            });
        }
        for kind in 0..KINDS.len() {
            for _ in 0..self.random.usize(..=self.room_for(kind)) {
                self.import(kind, earlier);
            }
        }
        let imported = self.counts;
        for (kind, definition) in
            [(TABLE, format!("{HOST_TABLE_SIZE} funcref")), (MEMORY, "1 2".into())]
        {
            if self.room_for(kind) > 0 && (self.counts[kind] == 0 || self.random.bool()) {
                let name = self.declare(kind);
                self.add(&format!("({} {name} {definition})", KINDS[kind]));
            }
        }
        for (kind, ty) in [(CONST, "i32"), (VAR, "(mut i32)")] {
            let (name, value) = (self.declare(kind), self.constant(imported[CONST]));
            self.add(&format!("(global {name} {ty} {value})"));
        }
        let own: Vec<String> = (0..3).map(|_| self.declare(FUNC)).collect();
        self.write_segments(imported[CONST]);
        // A function calls only those before it, and calls through a table only near the top.
        self.add("(global $depth (mut i32) (i32.const 0))");
        for (at, name) in own.iter().enumerate() {
            let (body, result) =
                (self.statements(imported[FUNC] + at), self.value(imported[FUNC] + at));
            self.add(&format!("(func {name} (result i32) {body} {result})"));
        }
        if self.random.bool() {
            let body = self.statements(self.counts[FUNC]);
            self.add(&format!("(func $start {body}) (start $start)"));
        }
        if self.style.has_initializers {
            self.add(
                "(func $log (param i32) (global.set $hash \
                 (i32.add (i32.mul (global.get $hash) (i32.const 31)) (local.get 0))))",
            );
        }
        if self.style.has_initializers && self.random.bool() {
            let body = self.statements(self.counts[FUNC]);
            self.add(&format!(r#"(func (export "_initialize") {body})"#));
        }
        self.add(r#"(export "log" (func $log))"#);
        for (kind, name) in KINDS.iter().enumerate() {
            let keyword = if kind >= CONST { "global" } else { name };
            for index in 0..self.counts[kind] {
                self.add(&format!("(export \"{name}{index}\" ({keyword} ${name}{index}))"));
            }
        }
    }

    fn add(&mut self, field: &str) {
        writeln!(self.text, "{field}").unwrap();
    }

    fn room_for(&self, kind: usize) -> usize {
        let is_single = !self.style.is_modern && matches!(kind, TABLE | MEMORY);
        if is_single { 1 - self.counts[kind] } else { 2 }
    }

    fn declare(&mut self, kind: usize) -> String {
        self.counts[kind] += 1;
        format!("${}{}", KINDS[kind], self.counts[kind] - 1)
    }

    fn pick(&mut self, kind: usize) -> String {
        format!("${}{}", KINDS[kind], self.random.usize(..self.counts[kind]))
    }

    fn import(&mut self, kind: usize, earlier: &[[usize; 5]]) {
        let source = if !earlier.is_empty() && (kind == FUNC || self.random.u8(..4) > 0) {
            let module = self.random.usize(..earlier.len());
            format!(
                "\"m{module}\" \"{}{}\"",
                KINDS[kind],
                self.random.usize(..earlier[module][kind])
            )
        } else if kind == TABLE && self.style.has_initializers {
            return;
        } else if kind != FUNC && self.random.bool() {
            format!("\"host\" \"{}\"", ["", "table", "memory", "base", "counter"][kind])
        } else {
            return;
        };
        let name = self.declare(kind);
        let ty = match kind {
            FUNC => format!("func {name} (result i32)"),
            TABLE => format!("table {name} {HOST_TABLE_SIZE} funcref"),
            MEMORY => format!("memory {name} 1 2"),
            CONST => format!("global {name} i32"),
            _ => format!("global {name} (mut i32)"),
        };
        self.add(&format!("(import {source} ({ty}))"));
    }

    /// A small number, which may be one of the first `readable` immutable globals.
    fn constant(&mut self, readable: usize) -> String {
        let number = format!("(i32.const {})", self.random.u8(..4));
        if readable == 0 || self.random.bool() {
            return number;
        }
        let global = format!("(global.get $const{})", self.random.usize(..readable));
        match self.random.u8(..6) {
            0 if self.style.is_modern => format!("(i32.add {global} (i32.const 1))"),
            1 if self.style.is_modern => {
                format!("(i32.sub (i32.mul {global} (i32.const 2)) {global})")
            }
            _ => global,
        }
    }

    /// An offset that is usually small, but may be at `edge` or past it.
    fn place(&mut self, edge: u32, readable: usize) -> String {
        if self.random.u32(..self.trap_odds) > 0 {
            return self.constant(readable);
        }
        format!("(i32.const {})", edge - 2 + self.random.u32(..4))
    }

    fn write_segments(&mut self, readable: usize) {
        self.segments = [self.random.usize(1..3), self.random.usize(1..3)];
        for _ in 0..self.segments[0] {
            let entries: Vec<String> = (0..self.random.u8(..6)).map(|_| self.pick(FUNC)).collect();
            let (table, offset) = (self.pick(TABLE), self.place(HOST_TABLE_SIZE, readable));
            let mode = match self.random.u8(..6) {
                _ if !self.style.is_modern => offset,
                0 => "func".to_owned(),
                1 => "declare func".to_owned(),
                _ => format!("(table {table}) {offset} func"),
            };
            self.add(&format!("(elem {mode} {})", entries.join(" ")));
        }
        for _ in 0..self.segments[1] {
            let bytes: String =
                (0..self.random.u8(..4)).map(|_| self.random.alphabetic()).collect();
            let (memory, offset) = (self.pick(MEMORY), self.place(1 << 16, readable));
            let is_passive = self.style.is_modern && self.random.u8(..5) == 0;
            let mode =
                if is_passive { String::new() } else { format!("(memory {memory}) {offset}") };
            self.add(&format!("(data {mode} \"{bytes}\")"));
        }
    }

    fn statements(&mut self, callable: usize) -> String {
        (0..self.random.u8(..4)).map(|_| self.statement(callable)).collect()
    }

    fn statement(&mut self, callable: usize) -> String {
        let (value, memory, table) = (self.value(callable), self.pick(MEMORY), self.pick(TABLE));
        let (near, var) = (self.constant(0), self.pick(VAR));
        let [element, data] = self.segments.map(|count| self.random.usize(..count));
        let length = format!("(i32.const 0) (i32.const {})", self.random.u8(..4) / 3);
        match self.random.u8(..if self.style.is_modern { 14 } else { 8 }) {
            0 | 1 => format!("(i32.store8 {memory} {} {value})", self.place(1 << 16, 0)),
            2 => format!("(global.set {var} {value})"),
            3 => format!("(call $log (memory.grow {memory} (i32.const 1)))"),
            4 if self.random.u32(..self.trap_odds) == 0 => "(unreachable)".to_owned(),
            8 => format!("(table.set {table} {near} (ref.func {}))", self.pick(FUNC)),
            9 => format!("(call $log (ref.is_null (table.get {table} {near})))"),
            10 => format!("(table.init {table} {element} {near} {length})"),
            11 => format!("(memory.init {memory} {data} {near} {length})"),
            12 => format!("(data.drop {data}) (elem.drop {element})"),
            13 => format!("(memory.copy {memory} {} {near} {length})", self.pick(MEMORY)),
            _ => format!("(call $log {value})"),
        }
    }

    fn value(&mut self, callable: usize) -> String {
        match self.random.u8(..9) {
            0..=2 => format!("(i32.load {} {})", self.pick(MEMORY), self.place(1 << 16, 0)),
            3 => format!("(global.get {})", self.pick(CONST)),
            4 => format!("(global.get {})", self.pick(VAR)),
            5 | 6 if callable > 0 => format!("(call $func{})", self.random.usize(..callable)),
            7 => format!(
                "(if (result i32) (global.get $depth) (then (i32.const 7)) (else \
                 (global.set $depth (i32.const 1)) (call_indirect {} (result i32) {}) \
                 (global.set $depth (i32.const 0))))",
                self.pick(TABLE),
                self.place(HOST_TABLE_SIZE, 0)
            ),
            _ => format!("(i32.const {})", self.random.u8(..)),
        }
    }
}
