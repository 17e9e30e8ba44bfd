"""Generated fixed steps beside hand-written ones, and two threads beside one."""

from tools import figure, rust, table


def run() -> None:
    rows = [
        [name, figure(1e9 * own["generated"]), figure(1e9 * own["by hand"]), f"{own['generated'] / own['by hand']:.2f}"]
        for name, own in rust({"name": "steps"}).items()
    ]
    table(["Step", "Generated (ns)", "By hand (ns)", "Ratio of times"], *rows)
    threads = rust({"name": "threads"})
    print(f"Two threads are {threads['one'] / threads['two']:.2f} times as fast as one.\n")
