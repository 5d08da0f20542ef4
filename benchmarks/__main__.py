"""Measures speed and memory on one core, and rewrites the tables and the figure of docs/performance.md.

python -m benchmarks                 all, in about ten minutes; `peer` needs OpenFOAM v1912
python -m benchmarks plain_path      only this
"""

import argparse
from importlib import import_module

from threadpoolctl import threadpool_limits

from axifem.results.files import write_atomically
from validation.__main__ import DOCS, replace_table

BENCHMARKS = ("peer", "plain_path", "growth", "overheads")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", metavar="name", help=f"of {', '.join(BENCHMARKS)}; all by default")
    names = parser.parse_args().names or BENCHMARKS
    if unknown := [name for name in names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]}; choose from {', '.join(BENCHMARKS)}")
    for module in [import_module(f"benchmarks.{name}") for name in names]:
        with threadpool_limits(1):
            tables, figures = module.measure()
        for marker, table in tables.items():
            print(table, end="\n\n")
            replace_table(marker, table)
        for name, picture in figures.items():
            write_atomically(DOCS / "figures" / name, picture)


if __name__ == "__main__":
    main()
