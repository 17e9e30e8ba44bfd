use crate::support::{Folder, assert_close};

#[test]
fn a_bundled_model_runs_by_name() {
    let output = Folder::new().run("run extended-ross --to 300").ok();
    assert_close(&output.column("I_h")[150..], &[106.18], 1e-4);
}
