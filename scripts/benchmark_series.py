from ratiocpd._datasets.cases import save_cases
from ratiocpd._workflow.job import logged

collection = job.collection
with logged(job.log, collection.name):
    save_cases(list(map(collection.load, collection.members)), job.output.series)
