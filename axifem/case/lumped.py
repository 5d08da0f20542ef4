"""The `[lumped]` table: what only the lumped model reads."""

from axifem.case.table import Table


class LumpedTable(Table):
    pass
