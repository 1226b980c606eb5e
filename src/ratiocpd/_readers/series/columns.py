"""From a table to its series, or to its groups of series."""

from ratiocpd._core.errors import InputError
from ratiocpd._core.series import Groups, TimeSeries
from ratiocpd._readers.layout.across import upright
from ratiocpd._readers.options import Options
from ratiocpd._readers.series.groups import table_groups
from ratiocpd._readers.series.roles import Roles
from ratiocpd._readers.table import Table


def table_series(table: Table, options: Options) -> TimeSeries | Groups:
    if not len(table.lines):
        raise InputError("The input has no data rows.")
    table, options = upright(table, options)
    if options.keys:
        return table_groups(table, options)
    return Roles.of(table, options).series(slice(None), table)
