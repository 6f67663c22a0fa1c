"""Time `diagnose`, and then `report` with those diagnostics in it, against plain `fit`."""

import argparse
import json
import tempfile
from pathlib import Path

from harness import measure, show, trl_assess

LIMITS = {"diagnose": 40, "report": 15}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as shared:
        commands = {name: trl_assess(name, "trl-2010", "--out", shared) for name in LIMITS}
        results = measure({"fit": trl_assess("fit"), **commands}, options.repeats)
        charts = json.loads(Path(shared, "diagnostics.json").read_bytes())["charts"]
        drawn = {path.stem for path in Path(shared, "figures").glob("*.png")}
        if not drawn >= {chart["name"] for chart in charts}:
            raise SystemExit("The report lacks the diagnostics, so its time is no use.")
    show(results)
    print()
    for name, limit in LIMITS.items():
        print(f"{name} / fit: {results[name].seconds / results['fit'].seconds:.1f} (limit {limit})")
        print(f"{name}, peak memory: {results[name].peak_mb:.0f} MB (limit 600)")


if __name__ == "__main__":
    main()
