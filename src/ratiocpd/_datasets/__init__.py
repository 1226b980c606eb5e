"""Where the workflow's series come from: generators, archives and their preparation."""
