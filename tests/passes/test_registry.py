"""Each pass is in the module that its name finds."""

from importlib import import_module
from pkgutil import walk_packages

import xquake.passes
from xquake.passes.base import Pass, Pipeline
from xquake.passes.cudaq_names import NAMES
from xquake.passes.registry import aliases, all_passes, packages_of_passes


def test_each_pass_is_alone_in_the_module_that_its_name_finds():
    defined = [
        (module.name, cls.name)
        for module in walk_packages(xquake.passes.__path__, "xquake.passes.")
        for cls in vars(import_module(module.name)).values()
        if isinstance(cls, type) and issubclass(cls, Pass | Pipeline)
        if cls.__module__ == module.name and "name" in vars(cls)
    ]
    expected = [
        (f"xquake.passes.{package}.{name.replace('-', '_')}", name)
        for name, package in packages_of_passes().items()
    ]
    assert sorted(defined) == sorted(expected)


def test_each_alias_names_a_pass_and_no_name_of_cudaq_hides_one():
    assert set(aliases().values()) <= packages_of_passes().keys()
    assert packages_of_passes().keys().isdisjoint(NAMES)


def test_the_registry_loads_every_name_of_cudaq():
    loaders = all_passes()
    assert [loaders[name]().name for name in NAMES] == [aliases().get(name, name) for name in NAMES]
