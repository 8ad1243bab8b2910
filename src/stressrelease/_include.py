"""Where the C header is."""

from pathlib import Path


def get_include() -> str:
    """Return the folder of ``stressrelease.h``, for the include path of C, C++ and Cython code.

    The header also needs ``numpy.get_include()``.

    Examples
    --------
    >>> import os
    >>> import stressrelease as sr
    >>> os.listdir(sr.get_include())
    ['stressrelease.h']
    """
    return str(Path(__file__).parent / "include")
