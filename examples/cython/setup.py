"""Builds the example: python setup.py build_ext --inplace."""

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

import stressrelease

folders = [stressrelease.get_include(), numpy.get_include()]
setup(ext_modules=cythonize(Extension("injection", ["injection.pyx"], include_dirs=folders)))
