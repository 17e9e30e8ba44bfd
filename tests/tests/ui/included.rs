use malaria_runtime::prelude::*;

// trybuild compiles this in `target/tests/trybuild/malaria-tests`.
include_model!("../../../../tests/tests/ui/misspelt.epi");
include_model!(sir);

fn main() {
    let _ = Misspelt { gamma: 0.2 };
}
