"""A throw-away QGIS profile with the plugin's ZIP installed, for the demo, tests and benchmarks."""

import json
import os
import shutil
import subprocess
import zipfile
from pathlib import Path


class Profile:
    def __init__(self, folder, archive):
        self.folder = Path(folder)
        self.plugin = self.folder / "QGIS/QGIS3/profiles/default/python/plugins/estimate3d"
        with zipfile.ZipFile(archive) as opened:
            opened.extractall(self.plugin.parent)
        self.folder.chmod(0o700)
        # Debian 12's wrapper passes an option that its own program does not know.
        self.program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
        left_out = ("PYTHON", "VIRTUAL_ENV", "QGIS_")
        self.environment = {
            name: value for name, value in os.environ.items() if not name.startswith(left_out)
        }
        self.environment.update(
            QT_QPA_PLATFORM="offscreen",
            XDG_DATA_HOME=str(self.folder),
            XDG_CONFIG_HOME=str(self.folder / "config"),
            XDG_RUNTIME_DIR=str(self.folder),
            LC_ALL="C.UTF-8",
            # QGIS finds its Python library through PATH, and no other Python may come first.
            PATH=os.pathsep.join([str(Path(self.program).parent), os.environ["PATH"]]),
        )
        self.call("plugins", "enable", "estimate3d").check_returncode()

    def call(self, *arguments, cwd=None, **environment):
        return subprocess.run(
            [self.program, *map(str, arguments)],
            env={**self.environment, **environment},
            cwd=cwd or self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )

    def attempt(self, algorithm, *options, **parameters):
        values = [f"{name}={value}" for name, value in parameters.items()]
        return self.call(*options, "run", f"estimate3d:{algorithm}", "--", *values)

    def run(self, algorithm, **parameters):
        """What `--json` prints: the results, and the log."""
        done = self.attempt(algorithm, "--json", **parameters)
        if done.returncode:
            raise RuntimeError(done.stdout + done.stderr)
        return json.loads(done.stdout)
