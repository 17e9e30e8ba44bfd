use malaria_runtime::prelude::*;

include_model!("misspelt.epi");
include_model!(sir);

fn main() {
    let _ = Misspelt { gamma: 0.2 };
}
