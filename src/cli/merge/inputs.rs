//! The modules on the command line: `FILE NAME`, each of which `-ism MAP` may follow.

use std::path::Path;

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, Error, FromArgMatches};

use crate::workspace::WasmRequest;

const WORDS: &str = "inputs";
const SOURCE_MAPS: &str = "input-source-map";

pub(super) struct Input {
    pub file: String,
    /// What imports call it.
    pub name: String,
    pub source_map: Option<String>,
}

impl Input {
    pub fn request(&self) -> WasmRequest {
        let request = WasmRequest::of_argument(Path::new(&self.file));
        match &self.source_map {
            Some(map) => request.with_source_map(Path::new(map)),
            None => request,
        }
    }
}

/// A map belongs to the module before it, and clap's derived parsers do not tell which that is.
pub(super) struct Inputs(pub Vec<Input>);

impl Args for Inputs {
    fn augment_args(command: Command) -> Command {
        let words = Arg::new(WORDS)
            .value_name("FILE NAME")
            .help("Each file, and then the name that imports know it by")
            .action(ArgAction::Append)
            .required(true);
        let source_maps = Arg::new(SOURCE_MAPS)
            .long(SOURCE_MAPS)
            .value_name("FILE")
            .help("Read the source map of the module just named (-ism)")
            .action(ArgAction::Append);
        command.arg(words).arg(source_maps)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Inputs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let misuse = |problem: &str| Error::raw(ErrorKind::ValueValidation, format!("{problem}\n"));
        let values = |id| {
            let positions = matches.indices_of(id).into_iter().flatten();
            positions.zip(matches.get_many::<String>(id).into_iter().flatten())
        };
        let words = Vec::from_iter(values(WORDS));
        let (pairs, []) = words.as_chunks::<2>() else {
            return Err(misuse("each file needs a name after it: a.wasm a b.wasm b"));
        };
        let mut inputs = Vec::new();
        for &[(_, file), (_, name)] in pairs {
            inputs.push(Input { file: file.clone(), name: name.clone(), source_map: None });
        }
        for (position, map) in values(SOURCE_MAPS) {
            let words_before = words.partition_point(|&(word, _)| word < position);
            if words_before == 0 || words_before % 2 == 1 {
                return Err(misuse("-ism follows a file and its name: a.wasm a -ism a.wasm.map"));
            }
            // A file that is given twice has one map.
            let file = words[words_before - 2].1;
            for input in inputs.iter_mut().filter(|input| input.file == *file) {
                if input.source_map.replace(map.clone()).is_some_and(|other| other != *map) {
                    return Err(misuse("-ism gives one file two different source maps"));
                }
            }
        }
        Ok(Inputs(inputs))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
