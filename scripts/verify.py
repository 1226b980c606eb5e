from ratiocpd._workflow.job import logged
from ratiocpd._workflow.verify import verify

with logged(job.log):
    print(verify(job.input.auc, job.input.by_series, *job.reference, job.tolerance))
