//! A mistake in a macro is underlined at its own token, and sets off no others.

use std::fs;
use std::path::Path;

#[test]
fn each_mistake_is_one_error_at_its_token() -> std::io::Result<()> {
    // `include_model!` starts from the root of the crate that trybuild makes.
    let root = Path::new(env!("CARGO_TARGET_TMPDIR")).join("../tests/trybuild").join(env!("CARGO_PKG_NAME"));
    fs::create_dir_all(&root)?;
    let misspelt = "model Misspelt {\n    param gamma = 0.1\n    state I = 10\n    I -> _ rate gama\n}\n";
    fs::write(root.join("misspelt.epi"), misspelt)?;
    fs::File::create(root.join("huge.epi"))?.set_len((64 << 20) + 1)?;
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
    Ok(())
}
