use crate::support::{Folder, assert_close};

const SUM: &str = "model Sum { param a = 0 in [0, 1], b = 0 in [0, 1]; var X = 0; dX/dt = a - 2 * b }";

#[test]
fn each_method_has_its_columns_and_a_tornado() {
    let folder = Folder::new().with("m.epi", SUM);
    let sobol = folder.run("sensitivity m.epi --to 1 --measure final(X) --sample 1024 --plot t.svg").ok();
    assert!(
        sobol.stdout.starts_with("parameter,first,total,first_lower,first_upper,total_lower,total_upper\na,")
    );
    assert_close(&[sobol.column("first"), sobol.column("total")].concat(), &[0.2, 0.8, 0.2, 0.8], 0.02);
    assert!(sobol.column("total_lower")[1] < 0.8 && sobol.column("total_upper")[1] > 0.8);
    assert!(std::fs::read_to_string(folder.path("t.svg")).unwrap().contains("first order"));
    let prcc = folder.run("sensitivity m.epi --to 1 --measure final(X) --sample 500 --method prcc").ok();
    assert!(prcc.stdout.starts_with("parameter,prcc,prcc_lower,prcc_upper\na,"));
    assert_close(&prcc.column("prcc"), &[1.0, -1.0], 0.05);
}

#[test]
fn what_has_no_answer_says_why() {
    let folder = Folder::new();
    folder.run("sensitivity sir --to 9 --measure final(N) --sample 16").says(1, &["1000 in every run"]);
    folder.run("sensitivity sir --measure r0 --sample 3 --method prcc").says(1, &["at least 5"]);
    folder.run("sensitivity sir --measure r0 --sample 1e8").says(1, &["limit"]);
}
