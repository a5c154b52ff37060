from .runner import Options  # noqa: F401  # MERGE
