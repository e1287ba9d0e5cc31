"""Build dist/estimate3d-<version>.zip, for QGIS's "Install from ZIP"."""

import configparser
import shutil
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
#: Compiled helpers have pure-Python fallbacks, and would tie the ZIP to one platform.
LEFT_OUT = {".pyc", ".so", ".pyd", ".c"}


def version():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def _pip(command, *arguments):
    call = [sys.executable, "-m", "pip", command, "--quiet", "--no-deps", *map(str, arguments)]
    done = subprocess.run(call, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"The packages that the ZIP carries could not be fetched with pip:\n{done.stderr}")


def _add_xlwt_licence(folder):
    """Its wheel has none; its source archive does."""
    (information,) = folder.glob("xlwt-*.dist-info")
    with tempfile.TemporaryDirectory() as temporary:
        _pip("download", "--no-binary", "xlwt", "--dest", temporary, information.stem.replace("-", "=="))
        with tarfile.open(next(Path(temporary).iterdir())) as source:
            licence = source.extractfile(f"{information.stem}/docs/licenses.rst").read()
    (information / "LICENSE").write_bytes(licence)


def vendored():
    """The folder of third-party packages, whose .dist-info folders hold their licences."""
    requirements, folder = ROOT / "requirements-vendor.txt", ROOT / "build" / "vendor"
    stamp = folder / requirements.name
    if not stamp.exists() or stamp.read_text() != requirements.read_text():
        shutil.rmtree(folder, ignore_errors=True)
        _pip("install", "--no-compile", "--target", folder, "-r", requirements)
        _add_xlwt_licence(folder)
        shutil.rmtree(folder / "bin", ignore_errors=True)
        shutil.copy(requirements, stamp)
    return folder


def build(folder=ROOT / "dist"):
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"estimate3d-{version()}.zip"
    trees = {
        ROOT / "estimate3d": "",
        ROOT / "examples": "examples",
        ROOT / "docs": "docs",
        vendored(): "vendor",
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name in ("metadata.txt", "LICENSE", "README.md"):
            archive.write(ROOT / name, f"estimate3d/{name}")
        for tree, inside in trees.items():
            for file in sorted(tree.rglob("*")):
                if file.is_file() and file.suffix not in LEFT_OUT:
                    archive.write(file, Path("estimate3d", inside, file.relative_to(tree)).as_posix())
    return path


if __name__ == "__main__":
    print(build().relative_to(ROOT))
