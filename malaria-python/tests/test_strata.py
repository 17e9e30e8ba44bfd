"""Arrays as the values of stratified names."""

import malaria
import numpy as np
import pandas as pd
import pytest

TEXT = """model M {
    index age = [child, adult]
    index place = 1..=3
    param beta[age] = 1, mix[age, place] = 1
    state X[age, place] = 1
    for a in age, p in place { X[a, p] -> _ rate beta[a] * mix[a, p] }
}"""


def test_labels_are_matched_in_any_order() -> None:
    frame = pd.DataFrame([[1, 2, 3], [4, 5, 6]], index=["adult", "child"], columns=[3, 2, 1])
    values = malaria.parse(TEXT).set(beta=pd.Series({"adult": 0.1, "child": 0.5}), mix=frame).parameters
    assert [values["beta[child]"], values["mix[child,1]"], values["mix[adult,3]"]] == [0.5, 6, 1]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"beta": pd.Series({"adult": 0.1, "kid": 0.5})}, "labels"),
        ({"mix": np.ones((3, 2))}, "shape"),
        ({"beta": np.ma.array([0.1, 999.0], mask=[False, True])}, "masked"),
    ],
)
def test_an_array_that_could_be_misread_is_refused(values: dict[str, object], cause: str) -> None:
    with pytest.raises(malaria.Error, match=cause):
        malaria.parse(TEXT).set(**values)


def test_a_scenario_takes_arrays_as_set_does() -> None:
    plans: dict[str, dict[str, object]] = {
        "list": {"beta": [0.1, 0.2]},
        "labels": {"beta": pd.Series({"adult": 0.3, "child": 0.4})},
        "number": {"beta": 0.5},
    }
    table = malaria.parse(TEXT).scenarios(plans, to=1, measure="final(X[adult,1])")
    assert table["final(X[adult,1])"] == pytest.approx(np.exp([-1, -0.2, -0.3, -0.5]), rel=1e-6)
