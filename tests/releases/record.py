"""Record this release's results: ``python -m tests.releases.record [SUBJECT ...]``.

Run it once for each release; it replaces no file. A test's ``CASES`` maps names to functions, and
their results go to the JSON file of the same subject. Keep a case unchanged once it is recorded.
Where a correction is meant to change a result, edit that line of the file in the same commit.
"""

import sys
from importlib import import_module

import skmodreg
from tests.releases.recording import FOLDER, plain, write

if __name__ == "__main__":
    subjects = [path.stem.removeprefix("test_") for path in sorted(FOLDER.glob("test_*.py"))]
    folder = FOLDER / skmodreg.__version__
    folder.mkdir(exist_ok=True)
    for subject in sys.argv[1:] or subjects:
        path = folder / f"{subject}.json"
        cases = getattr(import_module(f"tests.releases.test_{subject}"), "CASES", None)
        if cases and not path.exists():
            write(path, {name: plain(case()) for name, case in cases.items()})
            print(f"Recorded {len(cases)} cases in {path}")
