"""What users keep. Snakemake deletes a job's outputs before it runs, so it is not told of these files."""


rule series:
    """Publish a variant's series and products."""
    input:
        SESSION.needs("series"),
    output:
        touch(SESSION.mark("series", "{name}")),
    params:
        key=SESSION.key("series"),
    log:
        SESSION.log("series", "{name}"),
    threads: SESSION.threads("series")
    run:
        run_job(rule, wildcards, threads)


# Each study names its own rules, in its folder or in a plug-in.
for study_rule, pattern in {job.rule: "{name}" if job.name else "" for job in SESSION.graph.of_studies}.items():

    rule:
        name:
            study_rule
        input:
            SESSION.needs(study_rule),
        output:
            touch(SESSION.mark(study_rule, pattern)),
        params:
            key=SESSION.key(study_rule),
        log:
            SESSION.log(study_rule, pattern),
        threads: SESSION.threads(study_rule)
        run:
            run_job(rule, wildcards, threads)


rule write_report:
    """Set aside what the config no longer asks for, and write the report."""
    input:
        SESSION.needs("write_report"),
    output:
        touch(SESSION.mark("write_report")),
    params:
        key=SESSION.key("write_report"),
    log:
        SESSION.log("write_report"),
    threads: SESSION.threads("write_report")
    run:
        run_job(rule, wildcards, threads)
