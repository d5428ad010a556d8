"""Write the texts of `--list-passes` and `--show-dialects`."""

from xdsl.passes import ModulePass

from xquake.dialects.context import new_context
from xquake.ir.plugins import other_universes
from xquake.passes.registry import aliases
from xquake.pipeline.pass_options import options_of
from xquake.pipeline.plugins import Plugins
from xquake.pipeline.registry import available_passes, own_passes


def pass_listing(plugins: Plugins) -> str:
    own, lines = own_passes(), []
    for name in sorted(own.keys() - aliases().keys()):
        lines += _entry(name, own[name]())
        if also := sorted(alias for alias, target in aliases().items() if target == name):
            lines.append(f"    also called {', '.join(also)}")
    if plugins.passes:
        lines += ["", "From plug-ins:"]
        lines += [line for item in sorted(plugins.passes.items()) for line in _entry(*item)]
    lines += ["", "From xDSL and other packages:"]
    lines += [f"    {name}" for name in sorted(available_passes().keys() - own.keys())]
    return "\n".join(lines) + "\n"


def _entry(name: str, cls: type[ModulePass]) -> list[str]:
    summary = " ".join((cls.__doc__ or "").split("\n\n")[0].split())
    options = [f"    {option.name}: {option.describe()}" for option in options_of(cls)]
    return [name, f"    {summary}", *options]


def dialect_listing(plugins: Plugins) -> str:
    names = {*new_context().registered_dialect_names, *plugins.dialects}
    names.update(name for universe in other_universes() for name in universe.all_dialects)
    return f"Available Dialects: {','.join(sorted(names))}\n"
