"""Builds the example: python setup.py build_ext --inplace."""

import numpy
from setuptools import Extension, setup

import stressrelease

folders = [stressrelease.get_include(), numpy.get_include()]
setup(ext_modules=[Extension("losses", ["losses.c"], include_dirs=folders)])
