"""Record this release's results: ``python -m tests.releases.record [SUBJECT ...]``.

Run it on the source of the release. It adds the cases that are missing, and replaces none. A test's
``CASES`` maps names to functions, and their results go to the JSON file of the same subject. Keep a
case unchanged once it is recorded; `tests.releases.corrections` says how a result is corrected.
"""

import sys
from importlib import import_module

import skmodreg
from tests.releases.recording import FOLDER, plain, read, write

if __name__ == "__main__":
    subjects = [path.stem.removeprefix("test_") for path in sorted(FOLDER.glob("test_*.py"))]
    folder = FOLDER / skmodreg.__version__
    folder.mkdir(exist_ok=True)
    for subject in sys.argv[1:] or subjects:
        path = folder / f"{subject}.json"
        cases = getattr(import_module(f"tests.releases.test_{subject}"), "CASES", {})
        records = read(folder.name, subject) if path.exists() else {}
        if missing := [name for name in cases if name not in records]:
            write(path, records | {name: plain(cases[name]()) for name in missing})
            print(f"Recorded {len(missing)} cases in {path}")
