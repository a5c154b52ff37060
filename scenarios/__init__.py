"""What to run: scenario files, their schema and errors, and the bundled examples.

`load` turns a file, the name of an example or a dict into a `Scenario`, in three stages: `text` parses the
file, `schema` checks its keys and values, and `resolving` reads the files that it names and fills in the
defaults. Bad input at any stage raises `InputError`.
"""

from .errors import InputError
from .loading import examples, json_schema, load
from .scenario import Scenario

__all__ = ["InputError", "Scenario", "examples", "json_schema", "load"]
