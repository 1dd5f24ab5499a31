"""What the first build after installing spends on compiling."""

from __future__ import annotations

import os

from benchmarks.harness import generated, report, run_cli, scratch


def main() -> None:
    with scratch() as folder:
        streams = {
            "a graph that fits the cache": generated(folder, "grid", 10_000, 20_000),
            "one that does not": generated(folder, "geometric", 2000, 400_000),
        }
        for place, (name, edges) in enumerate(streams.items()):
            fresh = {**os.environ, "NUMBA_CACHE_DIR": str(folder / f"kernels{place}")}
            cold, warm = (run_cli("replay", edges, "-o", folder / "o", env=fresh) for _ in "12")
            report(f"{name}: first build (s)", cold.seconds, at_most=30)
            report("  second build (s)", warm.seconds)


if __name__ == "__main__":
    main()
