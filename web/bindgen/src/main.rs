//! Writes the JavaScript that loads the page's WebAssembly. It stands in for the `wasm-bindgen` command, whose
//! version must be exactly the library's: here one lock file holds both, and there is nothing to install.

use std::{env, error::Error};

use wasm_bindgen_cli_support::Bindgen;

fn main() -> Result<(), Box<dyn Error>> {
    let [_, input, folder] = &env::args_os().collect::<Vec<_>>()[..] else {
        return Err("usage: wgqp-bindgen IN.wasm FOLDER".into());
    };
    let mut bindgen = Bindgen::new();
    bindgen.input_path(input).out_name("wgqp").web(true)?.typescript(true).remove_name_section(true);
    Ok(bindgen.generate(folder)?)
}
