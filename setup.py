"""Builds the compiled cores. Everything else is configured in pyproject.toml.

With STRESSRELEASE_SANITIZE=1 the build has AddressSanitizer, UBSan and Cython's checks.
"""

import os
import runpy
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("src/stressrelease/_core")
SANITIZE = os.environ.get("STRESSRELEASE_SANITIZE") == "1"
BUILD = Path("build/sanitize" if SANITIZE else "build")
GENERATED = BUILD / "generated"

# Contraction would let the compiler fuse operations, and the kernels would no longer agree.
UNIX_FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
MSVC_FLAGS = ["/O2", "/fp:precise", "/std:c11"]
SANITIZER_FLAGS = ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


class BuildCores(build_ext):
    """Writes the ziggurat tables and gives each compiler its flags."""

    def build_extensions(self) -> None:
        """Build every extension."""
        tables = GENERATED / "ziggurat_tables.h"
        script = Path("tools/ziggurat_tables.py")
        if not tables.exists() or tables.stat().st_mtime < script.stat().st_mtime:
            tables.write_text(runpy.run_path(str(script))["header"](), encoding="ascii")
        flags = MSVC_FLAGS if self.compiler.compiler_type == "msvc" else UNIX_FLAGS
        checks = SANITIZER_FLAGS if SANITIZE else []
        for extension in self.extensions:
            extension.extra_compile_args = flags + checks
            extension.extra_link_args = checks
        super().build_extensions()


def extension(source: Path) -> Extension:
    """The module built from one Cython file."""
    kernels = sorted(CORE.glob("kernels/*.c")) if source.stem == "dispatch" else []
    return Extension(
        f"stressrelease._core.{source.stem}",
        [path.as_posix() for path in (source, *kernels)],
        include_dirs=[str(CORE), str(GENERATED), numpy.get_include()],
        depends=[path.as_posix() for path in sorted(CORE.rglob("*.h"))],
        define_macros=[("SR_CHECKED", None)] if SANITIZE else [],
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in sorted(CORE.glob("*.pyx"))],
        build_dir=str(GENERATED),
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "cdivision": True,
            "boundscheck": SANITIZE,
            "auto_pickle": False,
        },
    ),
    cmdclass={"build_ext": BuildCores},
    options={"build": {"build_base": str(BUILD)}, "build_ext": {"parallel": os.cpu_count()}},
)
