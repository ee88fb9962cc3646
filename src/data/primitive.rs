//! The operations that the standard library cannot write in the language, spelt `@name`.
//!
//! Stored code refers to a primitive by its name, so a name keeps its meaning for good.

use serde::{Deserialize, Serialize};

use crate::diagnostic::Name;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purity {
    /// Computes a value from its operands.
    Pure,
    /// Builds an action out of values and other actions, and reaches nothing outside.
    Plumbing,
    /// Builds an action that touches the world. Only the built-in effect modules may hold one.
    Effect,
    /// Calls the embedding Rust program. Only the embedding API makes one.
    Foreign,
    /// Computes a value, and writes to standard error as it does. Only `std/debug` holds one.
    Tracing,
    /// Makes the cell of a manifest's line. Only the linker writes one.
    Linking,
}

/// Which part of the code gives a primitive its meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    General,
    Bytes,
    Regex,
    /// These three hold values of any kind, so each evaluator implements them itself.
    List,
    Array,
    Table,
    /// Only the evaluator performs these actions.
    Cell,
}

macro_rules! primitives {
    ($($purity:ident $family:ident { $($variant:ident = $name:literal / $arity:literal,)* })*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(into = "Name", try_from = "Name")]
        pub(crate) enum Primitive {
            $($($variant,)*)*
        }

        impl Primitive {
            pub const ALL: &[Primitive] = &[$($(Primitive::$variant,)*)*];

            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $($($name => Some(Self::$variant),)*)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self { $($(Self::$variant => $name,)*)* }
            }

            #[inline]
            pub fn arity(self) -> usize {
                match self { $($(Self::$variant => $arity,)*)* }
            }

            #[inline]
            pub fn purity(self) -> Purity {
                match self { $($(Self::$variant => Purity::$purity,)*)* }
            }

            #[inline]
            pub fn family(self) -> Family {
                match self { $($(Self::$variant => Family::$family,)*)* }
            }
        }
    };
}

primitives! {
    Pure General {
        Fail = "fail" / 1,
        Compare = "compare" / 2,
        SortNumbers = "sort_numbers" / 1,
        Show = "show" / 1,
        JsonEncode = "json_encode" / 1,
        JsonWrite = "json_write" / 2,
        JsonParse = "json_parse" / 1,
        IntPow = "int_pow" / 2,
        IntAnd = "int_and" / 2,
        IntOr = "int_or" / 2,
        IntXor = "int_xor" / 2,
        IntShift = "int_shift" / 2,
        IntToFloat = "int_to_float" / 1,
        FloatToInt = "float_to_int" / 1,
        FloatFloor = "float_floor" / 1,
        FloatCeil = "float_ceil" / 1,
        FloatRound = "float_round" / 1,
        FloatSqrt = "float_sqrt" / 1,
        FloatExp = "float_exp" / 1,
        FloatLn = "float_ln" / 1,
        FloatSin = "float_sin" / 1,
        FloatCos = "float_cos" / 1,
        FloatTan = "float_tan" / 1,
        FloatAtan2 = "float_atan2" / 2,
        FloatPow = "float_pow" / 2,
        FloatFixed = "float_fixed" / 2,
        StrLength = "str_length" / 1,
        StrByteLength = "str_byte_length" / 1,
        StrSlice = "str_slice" / 3,
        StrFind = "str_find" / 2,
        StrStartsWith = "str_starts_with" / 2,
        StrEndsWith = "str_ends_with" / 2,
        StrReplace = "str_replace" / 3,
        StrRepeat = "str_repeat" / 2,
        StrSplit = "str_split" / 2,
        StrJoin = "str_join" / 2,
        StrLines = "str_lines" / 1,
        StrWords = "str_words" / 1,
        StrChars = "str_chars" / 1,
        StrGraphemes = "str_graphemes" / 1,
        StrGraphemeCount = "str_grapheme_count" / 1,
        StrCodePoints = "str_code_points" / 1,
        StrFromCodePoints = "str_from_code_points" / 1,
        StrReverse = "str_reverse" / 1,
        StrTrimStart = "str_trim_start" / 1,
        StrTrimEnd = "str_trim_end" / 1,
        StrUpper = "str_upper" / 1,
        StrLower = "str_lower" / 1,
        StrNormalize = "str_normalize" / 1,
        StrToInt = "str_to_int" / 1,
        StrToFloat = "str_to_float" / 1,
        StrFindFrom = "str_find_from" / 3,
        StrCharAtByte = "str_char_at_byte" / 2,
        StrIs = "str_is" / 2,
        CsvRead = "csv_read" / 3,
        CsvWrite = "csv_write" / 2,
    }
    Pure Bytes {
        BytesOfStr = "bytes_of_str" / 1,
        BytesToStr = "bytes_to_str" / 1,
        BytesOfList = "bytes_of_list" / 1,
        BytesToList = "bytes_to_list" / 1,
        BytesLength = "bytes_length" / 1,
        BytesAt = "bytes_at" / 2,
        BytesSlice = "bytes_slice" / 3,
        BytesConcat = "bytes_concat" / 1,
        BytesFind = "bytes_find" / 3,
        BytesToHex = "bytes_to_hex" / 1,
        BytesOfHex = "bytes_of_hex" / 1,
        BytesToBase64 = "bytes_to_base64" / 1,
        BytesOfBase64 = "bytes_of_base64" / 1,
        BytesToInt = "bytes_to_int" / 2,
        BytesOfInt = "bytes_of_int" / 2,
        BytesToFloat = "bytes_to_float" / 1,
        BytesOfFloat = "bytes_of_float" / 2,
    }
    Pure Regex {
        RegexCheck = "regex_check" / 1,
        RegexMatches = "regex_matches" / 2,
        RegexFind = "regex_find" / 3,
        RegexFindAll = "regex_find_all" / 2,
        RegexReplace = "regex_replace" / 3,
        RegexSplit = "regex_split" / 2,
    }
    Pure List {
        ListFinish = "list_finish" / 1,
        ListSort = "list_sort" / 2,
        ListUnique = "list_unique" / 1,
    }
    Pure Array {
        ArrayMake = "array_make" / 2,
        ArrayLength = "array_length" / 1,
        ArrayAt = "array_at" / 2,
        ArraySet = "array_set" / 3,
        ArrayPush = "array_push" / 2,
        ArrayPop = "array_pop" / 1,
        ArraySlice = "array_slice" / 3,
        ArrayOfList = "array_of_list" / 1,
        ArrayToList = "array_to_list" / 1,
        ArrayDraft = "array_draft" / 1,
        ArrayAdd = "array_add" / 2,
        ArrayFinish = "array_finish" / 1,
    }
    Pure Table {
        TableEmpty = "table_empty" / 1,
        TableSize = "table_size" / 1,
        TableFind = "table_find" / 2,
        TableGetOr = "table_get_or" / 3,
        TableInsert = "table_insert" / 3,
        TableRemove = "table_remove" / 2,
        TableKey = "table_key" / 2,
        TableValue = "table_value" / 2,
        TablePut = "table_put" / 3,
        TableNext = "table_next" / 2,
        TableLast = "table_last" / 1,
    }
    Plumbing General {
        Pure = "pure" / 1,
        Bind = "bind" / 2,
        MemoryRead = "memory_read" / 3,
        MemoryReadToZero = "memory_read_to_zero" / 2,
        MemoryWrite = "memory_write" / 3,
        MemorySize = "memory_size" / 1,
        MemoryGrow = "memory_grow" / 2,
    }
    Plumbing Cell {
        CellNew = "cell_new" / 1,
        CellGet = "cell_get" / 1,
        CellSet = "cell_set" / 2,
    }
    Effect General {
        Write = "write" / 2,
        ReadAll = "read_all" / 0,
        ReadLine = "read_line" / 0,
        Exit = "exit" / 1,
        FileRead = "file_read" / 1,
        FileWrite = "file_write" / 2,
        FileAppend = "file_append" / 2,
        FileOpen = "file_open" / 1,
        FileNextLine = "file_next_line" / 1,
        FileNextChunk = "file_next_chunk" / 1,
        FileClose = "file_close" / 1,
        FileReadBytes = "file_read_bytes" / 1,
        FileWriteBytes = "file_write_bytes" / 2,
        FileExists = "file_exists" / 1,
        FileRemove = "file_remove" / 1,
        FileCopy = "file_copy" / 2,
        FileRename = "file_rename" / 2,
        FolderExists = "folder_exists" / 1,
        FolderWalk = "folder_walk" / 1,
        FolderList = "folder_list" / 1,
        FolderCreate = "folder_create" / 1,
        Arguments = "arguments" / 0,
        EnvironmentVariable = "environment_variable" / 1,
        Now = "now" / 0,
        Monotonic = "monotonic" / 0,
        Sleep = "sleep" / 1,
        RandomBits = "random_bits" / 0,
        LoadPlugin = "load_plugin" / 2,
        ForeignAction = "foreign_action" / 2,
        WasmCall = "wasm_call" / 3,
        WasmGet = "wasm_get" / 1,
        WasmMemory = "wasm_memory" / 1,
        ComponentCall = "component_call" / 3,
    }
    Foreign General {
        ForeignCall = "foreign_call" / 2,
    }
    Tracing General {
        Trace = "trace" / 2,
    }
    Linking General {
        LinkedCell = "linked_cell" / 1,
    }
}

impl Primitive {
    /// Whether it builds an `Io` value instead of computing.
    pub fn is_action(self) -> bool {
        matches!(self.purity(), Purity::Plumbing | Purity::Effect)
    }
}

impl From<Primitive> for Name {
    fn from(primitive: Primitive) -> Name {
        Name::from_static_str(primitive.name())
    }
}

impl TryFrom<Name> for Primitive {
    type Error = &'static str;

    fn try_from(name: Name) -> Result<Self, Self::Error> {
        Self::named(&name).ok_or("an unknown primitive")
    }
}
