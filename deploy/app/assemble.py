"""Makes the folder to copy to Home Assistant's /addons: assemble.py FOLDER"""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

APP = Path(__file__).resolve().parent
ROOT = APP.parents[1]


def main(folder: Path) -> None:
    shutil.copytree(APP, folder, ignore=shutil.ignore_patterns(Path(__file__).name, "__pycache__"), dirs_exist_ok=True)
    shutil.copy(ROOT / "deploy/requirements.txt", folder)
    for older in folder.glob("pointbridge-*.whl"):
        older.unlink()
    subprocess.run([sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "-w", folder, ROOT], check=True)
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    with (folder / "config.yaml").open("a") as config:
        config.write(f'\nversion: "{version}"\n')
    print(f"Copy the folder {folder} into /addons on Home Assistant.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
