from ratiocpd._datasets.cases import load_cases
from ratiocpd._workflow.benchmarks.records import save_records
from ratiocpd._workflow.benchmarks.runs import run_tool
from ratiocpd._workflow.job import logged

with logged(job.log):
    cases = load_cases(job.input.series, job.share)
    save_records(run_tool(job.tool, job.collection, cases), job.output.records)
