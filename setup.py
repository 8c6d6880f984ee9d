"""Drops the optional packages where they have no wheel and no marker in setup.cfg can tell."""

import configparser
import platform
import sys
import sysconfig

from setuptools import setup


def without_wheels() -> tuple[str, ...]:
    library, version = platform.libc_ver()
    old_or_musl = library != "glibc" or [int(part) for part in version.split(".")[:2]] < [2, 27]
    if sys.implementation.name != "cpython" or (sys.platform == "linux" and old_or_musl):
        return "numba", "seal-python"
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        return ("seal-python",) if sys.version_info >= (3, 14) else ("numba", "seal-python")
    return ()


def requirements() -> list[str]:
    declared = configparser.ConfigParser()
    declared.read("setup.cfg", encoding="utf-8")
    lines = declared["options"]["install_requires"].strip().splitlines()
    return [line for line in lines if not line.startswith(without_wheels())]


if __name__ == "__main__":
    setup(install_requires=requirements())
