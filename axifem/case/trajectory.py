"""The `[trajectory]` table: what only `axifem trajectory` reads."""

from axifem.case.table import Table


class TrajectoryTable(Table):
    pass
