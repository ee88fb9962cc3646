//! The flags that several commands share.

use std::path::PathBuf;

use clap::{Args, ColorChoice, ValueEnum};

use crate::vm::{Execution, Limits, Settings};

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Options for every command")]
pub(super) struct Global {
    /// Act as if started in DIR
    #[arg(short = 'C', value_name = "DIR", global = true)]
    pub directory: Option<PathBuf>,
    /// Apply the changes under [profile.NAME] in Linker.toml
    #[arg(long, value_name = "NAME", global = true)]
    pub profile: Option<String>,
    /// Fill an input with a TOML value or with text; MODULE:NAME=VALUE fills it in one module only
    #[arg(long, value_name = "NAME=VALUE", global = true, value_parser = setting)]
    pub set: Vec<String>,
    /// Take the program's value from this output
    #[arg(long, value_name = "MODULE.OUTPUT", global = true)]
    pub main: Option<String>,
    /// Fail if Linker.lock would have to change
    #[arg(long, global = true)]
    pub locked: bool,
    /// Fail if a git dependency would have to be fetched
    #[arg(long, global = true)]
    pub offline: bool,
    /// How to print diagnostics
    #[arg(long, value_name = "FORMAT", global = true, default_value = "human")]
    pub message_format: MessageFormat,
    /// When to use colour; `auto` follows the terminal and NO_COLOR
    #[arg(long, value_name = "WHEN", global = true, default_value = "auto")]
    pub color: ColorChoice,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub(super) enum MessageFormat {
    #[default]
    Human,
    /// One object on each line
    Json,
}

#[derive(Args, Clone, Copy)]
pub(super) struct LimitFlags {
    /// Stop after this many steps
    #[arg(long, value_name = "N")]
    pub max_steps: Option<u64>,
    /// Stop when live data and the stack pass this size, like 64M or 2G [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<usize>,
    /// What runs the program; only its speed differs
    #[arg(long, value_enum, default_value = "auto")]
    engine: EngineFlag,
}

#[derive(Clone, Copy, ValueEnum)]
enum EngineFlag {
    /// Bytecode, and machine code for the functions that run most
    Auto,
    /// No machine code
    Bytecode,
    /// Machine code for every function, from its first call
    Native,
}

impl LimitFlags {
    pub fn settings(self) -> Settings {
        let memory_bytes = self.max_memory.unwrap_or(Limits::default().memory_bytes);
        let engine = match self.engine {
            EngineFlag::Auto => Execution::Auto,
            EngineFlag::Bytecode => Execution::Bytecode,
            EngineFlag::Native => Execution::Native,
        };
        Settings {
            engine,
            limits: Limits { steps: self.max_steps, memory_bytes },
            ..Settings::default()
        }
    }
}

fn setting(text: &str) -> Result<String, &'static str> {
    match text.split_once('=') {
        Some((name, _)) if !name.trim().is_empty() => Ok(text.to_owned()),
        _ => Err("write it as NAME=VALUE, like tax_rate=20"),
    }
}

/// A bare number counts mebibytes.
fn size(text: &str) -> Result<usize, &'static str> {
    let (digits, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let scale: Option<usize> = match unit.trim().to_uppercase().as_str() {
        "" | "M" | "MB" | "MIB" => Some(1 << 20),
        "G" | "GB" | "GIB" => Some(1 << 30),
        _ => None,
    };
    let bytes =
        digits.parse::<usize>().ok().zip(scale).and_then(|(count, scale)| count.checked_mul(scale));
    bytes.filter(|&bytes| bytes > 0).ok_or("write it in mebibytes or gibibytes, like 64M or 2G")
}
