//! Generates the parser from `grammar/`, and tells the binary where its Z3 is.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    remember_z3();
    println!("cargo::rerun-if-changed=grammar");
    lalrpop::Configuration::new()
        .set_out_dir(std::env::var("OUT_DIR")?)
        .process_dir("grammar")
}

/// A Z3 outside the system's folders must be found at run time too, with no environment variable set.
fn remember_z3() {
    println!("cargo::rerun-if-env-changed=Z3_LIBRARY_PATH_OVERRIDE");
    if let (Ok(folder), Ok(_)) = (
        std::env::var("Z3_LIBRARY_PATH_OVERRIDE"),
        std::env::var("CARGO_CFG_UNIX"),
    ) {
        // Unlike `-Wl,`, this form does not split a path at its commas.
        for argument in ["-Xlinker", "-rpath", "-Xlinker", &folder] {
            println!("cargo::rustc-link-arg={argument}");
        }
    }
}
