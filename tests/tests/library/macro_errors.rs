//! A mistake in a macro is underlined at its own token, and sets off no others.

#[test]
fn each_mistake_is_one_error_at_its_token() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
