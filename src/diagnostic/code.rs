//! The error codes. Their spellings are part of the public surface.

macro_rules! codes {
    ($($variant:ident = $spelling:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
        pub(crate) enum Code {
            $($variant,)*
        }

        impl Code {
            pub const ALL: &[Code] = &[$(Code::$variant,)*];

            pub fn spelling(self) -> &'static str {
                match self {
                    $(Code::$variant => $spelling,)*
                }
            }
        }
    };
}

codes! {
    Syntax = "syntax",
    Encoding = "encoding",
    Limit = "limit",
    File = "file",
    DuplicateName = "duplicate-name",
    UnboundVariable = "unbound-variable",
    TypeMismatch = "type-mismatch",
    MissingType = "missing-type",
    MissingCase = "missing-case",
    UnreachableCase = "unreachable-case",
    Unused = "unused",
    DroppedResult = "dropped-result",
    UnperformedAction = "unperformed-action",
    Manifest = "manifest",
    Fetch = "fetch",
    Lock = "lock",
    UnknownName = "unknown-name",
    UnresolvedInput = "unresolved-input",
    AmbiguousInput = "ambiguous-input",
    LinkTypeMismatch = "link-type-mismatch",
    DuplicateOutput = "duplicate-output",
    ValueCycle = "value-cycle",
    Denied = "denied",
    IdleBinding = "idle-binding",
    CapturedInput = "captured-input",
    BadBmod = "bad-bmod",
    BadWasm = "bad-wasm",
    WasiMemory = "wasi-memory",
    UnmatchedImport = "unmatched-import",
    DroppedSection = "dropped-section",
    OverlappingSegments = "overlapping-segments",
    SetupOrder = "setup-order",
    FixedRandomness = "fixed-randomness",
    MissingRebinding = "missing-rebinding",
    Stuck = "stuck",
    Raised = "raised",
    DivisionByZero = "division-by-zero",
    Trap = "trap",
    TestFailed = "test-failed",
}

impl Code {
    pub fn is_warning(self) -> bool {
        use Code::*;
        self.is_lint()
            || matches!(
                self,
                UnreachableCase
                    | IdleBinding
                    | CapturedInput
                    | DroppedSection
                    | UnmatchedImport
                    | OverlappingSegments
                    | SetupOrder
                    | FixedRandomness
            )
    }

    /// Whether it is a warning that matters only to someone who can edit the file.
    pub fn is_lint(self) -> bool {
        matches!(self, Code::Unused | Code::DroppedResult | Code::UnperformedAction)
    }
}
