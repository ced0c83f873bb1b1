"""Print the lowest version of each dependency that pyproject.toml allows, as pip constraints."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    if not (bound := re.match(r"([\w.-]+)\s*>=\s*([\w.]+)", requirement)):
        sys.exit(f"pyproject.toml gives no lowest version for {requirement}")
    print(f"{bound[1]}=={bound[2]}")
