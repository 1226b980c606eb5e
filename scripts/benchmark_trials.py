from ratiocpd._workflow.benchmarks.records import save_records
from ratiocpd._workflow.benchmarks.trials import false_alarms, power
from ratiocpd._workflow.job import logged, resume_collection

with logged(job.log):
    resume_collection(0)
    if job.wildcards["stage"] == "power":
        save_records(power(job.kind, job.seeds), job.output.records)
    else:
        save_records(false_alarms(job.kind, job.lengths, job.seeds), job.output.records)
