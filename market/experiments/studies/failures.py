from ..failures.running import rerun_failure, run_failures  # noqa: F401  # MERGE
