"""Runs the `xfg` command as `python -m xfg.market`."""

import sys

if __name__ == "__main__":
    if not sys.flags.safe_path:
        # Search the working folder last, so that a user's own random.py does not hide the standard one.
        working_folder = sys.path.pop(0)
        sys.path.append(working_folder)
    from .cli import main

    main()
