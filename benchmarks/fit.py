"""Time `fit` against another program that fits the same model, and against `sensitivity`."""

import argparse

from harness import measure, peer_command, show, trl_assess


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", nargs="?", help="the other program's command, in quotes")
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()

    commands = {
        "fit": trl_assess("fit"),
        "sensitivity-demo": trl_assess("sensitivity", "trl-2010-demo"),
        "--help": trl_assess("--help"),
    }
    if options.peer:
        commands["peer"] = peer_command(options.peer)
    results = measure(commands, options.repeats)
    show(results)
    fit, sensitivity = results["fit"], results["sensitivity-demo"]
    print()
    if options.peer:
        print(f"fit / peer: {fit.seconds / results['peer'].seconds:.2f} (limit 1)")
    print(f"fit, peak memory: {fit.peak_mb:.0f} MB (limit 250)")
    print(f"sensitivity-demo / fit: {sensitivity.seconds / fit.seconds:.2f} (limit 3)")


if __name__ == "__main__":
    main()
