from ratiocpd._workflow.job import logged
from ratiocpd._workflow.store import save_series

source = job.source
with logged(job.log, source.id):
    series = source.prepare(job.input.files, job.windows)
    save_series(series, job.output.series)
