"""From a finished run to its result."""
