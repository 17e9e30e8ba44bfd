"""What a model costs to compile, in a new crate that depends on the runtime alone."""

import shutil
import time

from commands import patches
from tools import ROOT, WORK, figure, output, table

CRATE = WORK / "user"
MANIFEST = f"""[package]
name = "user"
edition = "2024"
[workspace]
[dependencies]
malaria-runtime = {{ path = "{ROOT / "malaria-runtime"}" }}
"""


def build(models: dict[str, object], *flags: str) -> float:
    """A program that runs each model under two schemes."""
    includes = "".join(f'include_model!("{file}");' for file in models.values())
    runs = "".join(
        f'println!("{{:?}}", {name}::default().final_state({scheme}, 0.0..=9.0));'
        for name in models
        for scheme in ("Auto::default()", "Nsfd::step(1.0)")
    )
    (CRATE / "src/main.rs").write_text(f"use malaria_runtime::prelude::*; {includes} fn main() {{ {runs} }}")
    start = time.perf_counter()
    output("cargo", "build", "--quiet", "--target-dir", CRATE / "target", *flags, cwd=CRATE)
    return time.perf_counter() - start


def run() -> None:
    shutil.rmtree(CRATE, ignore_errors=True)
    (CRATE / "src").mkdir(parents=True)
    (CRATE / "Cargo.toml").write_text(MANIFEST)
    shutil.copy(ROOT / "Cargo.lock", CRATE)
    one: dict[str, object] = {"Sir": ROOT / "models/sir.epi"}
    times = {"Clean debug build": build(one), "Clean release build": build(one, "--release")}
    alone = build(one, "--release")
    times["One more model, extended-ross"] = build(one | {"ExtendedRoss": ROOT / "models/extended-ross.epi"}, "--release") - alone
    times |= {f"A model of {count} patches": build({"Patches": patches(count)}, "--release") for count in (3, 300)}
    table(["Build", "s"], *([name, figure(seconds)] for name, seconds in times.items()))
