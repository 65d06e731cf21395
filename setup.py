"""The pip build. It runs the same CMake as colcon does, wherever the ROS wheels exist."""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

ROOT = Path(__file__).resolve().parent
AMENT = find_spec("ament_package")


class BuildPackage(build_py):
    """Puts the bundled files inside the package, where they are found with or without ROS."""

    def run(self) -> None:
        shutil.rmtree(self.build_lib, ignore_errors=True)  # or deleted modules would live on
        super().run()
        for folder in ("config", "firmware", "msg"):
            shutil.copytree(ROOT / folder, Path(self.build_lib, "minifleet", "share", folder))


def comes_with_ros(package: str) -> bool:
    """Whether a sourced ROS installation has the real package, which ours must not hide."""
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    manifests = (Path(prefix, "share", package, "package.xml") for prefix in prefixes)
    return any(path.exists() and "minifleet" not in path.read_text("utf-8") for path in manifests)


def cmake_install(source: Path, stage: Path, *options: str) -> None:
    prefix = str(Path(AMENT.origin).parents[4])
    environment = os.environ | {"AMENT_PREFIX_PATH": prefix, "CMAKE_PREFIX_PATH": prefix}
    options += ("-GNinja", "-DBUILD_TESTING=OFF", f"-DPython3_EXECUTABLE={sys.executable}")
    # A fresh folder, because CMake's cache would name the last build's environment.
    with tempfile.TemporaryDirectory() as build:
        for arguments in (
            ["-S", source, "-B", build, f"-DCMAKE_INSTALL_PREFIX={stage}", *options],
            ["--build", build, "-t", "install"],
        ):
            subprocess.run(["cmake", *arguments], env=environment, check=True)


class BuildInterfaces(build_ext):
    """Our own messages, and the standard ones in interfaces/ that have no wheel."""

    def run(self) -> None:
        stage = Path(self.build_temp).resolve() / "stage"
        shutil.rmtree(stage, ignore_errors=True)
        folders = [manifest.parent for manifest in sorted(ROOT.glob("interfaces/*/package.xml"))]
        cpp_nodes = comes_with_ros("rclcpp") or any(Path("/opt/ros").glob("*/share/rclcpp"))
        languages = f"-DMINIFLEET_PYTHON_ONLY={'OFF' if cpp_nodes else 'ON'}"
        with ThreadPoolExecutor() as pool:  # each has long stretches that use only one core
            builds = [pool.submit(cmake_install, ROOT, stage, languages, "-DMINIFLEET_PIP=ON")]
            builds += [
                pool.submit(cmake_install, folder, stage, languages)
                for folder in folders
                if not comes_with_ros(folder.name)
            ]
        for build in builds:
            build.result()
        files = (path for top in ("lib", "share", "include") for path in (stage / top).rglob("*"))
        self.distribution.data_files += [
            (str(path.parent.relative_to(stage)), [str(path)]) for path in files if path.is_file()
        ]

    def get_outputs(self) -> list[str]:
        return []

    def get_output_mapping(self) -> dict[str, str]:
        return {}


setup(
    package_dir={"": "src"},
    packages=find_packages("src"),
    package_data={"minifleet": ["py.typed"]},
    data_files=[("share/doc/minifleet", ["README.md"])],  # the build can only add to a list
    ext_modules=[Extension("minifleet_ros", sources=[])] if AMENT else [],
    cmdclass={"build_py": BuildPackage, "build_ext": BuildInterfaces},
)
