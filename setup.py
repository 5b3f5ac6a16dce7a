"""Build the compiled kernel, and install the files that ROS looks for."""

import os
import sysconfig
from glob import glob

from Cython.Compiler import Errors
from setuptools import Extension, find_packages, setup

# Cython 3 warns of every function without `noexcept`, which Ubuntu 22.04's cannot parse.
Errors.LEVEL = 3

PACKAGE = "ccmle_ros"
KERNEL = f"{PACKAGE}/estimation/kernel"

# The kernel is built once for each instruction set, and the widest is chosen at import.
BUILDS = {"_portable": []}
if sysconfig.get_platform().endswith("x86_64"):
    BUILDS["_avx2"] = ["-mavx2", "-mfma"]


def extension(path, flags):
    """List the .pyx itself: cythonize() prints to standard output, which breaks colcon."""
    folder = os.path.dirname(path)
    return Extension(
        path.replace("/", "."),
        [f"{path}.pyx"],
        include_dirs=[folder],
        depends=glob(f"{folder}/*.pxi") + glob(f"{folder}/*.h"),
        extra_compile_args=["-O3", "-g0", *flags],
    )


NODES = ["estimator", "planner", "simulator", "gps", "pose"]

setup(
    name=PACKAGE,
    version="0.1.0",
    description="Learn, while a robot runs, how the outcomes of its actions are changing",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    ext_modules=[extension(f"{KERNEL}/{name}", flags) for name, flags in BUILDS.items()],
)
