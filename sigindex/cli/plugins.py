"""`sigindex plugins`"""

from typing import TYPE_CHECKING, Any

from sigindex.cli import options
from sigindex.cli.output import printing
from sigindex.errors import PluginError
from sigindex.export.rows import Format

if TYPE_CHECKING:
    from sigindex.plugin_host.registry import Role

COLUMNS = ("role", "name", "package", "settings", "error")


def plugins(format: options.FormatOption = Format.table) -> None:
    """List the installed plugins, with their default settings."""
    from sigindex.plugin_host import registry

    with printing(format, COLUMNS) as rows:
        listed = [
            _describe(role, name) for role in registry.ROLES for name in sorted(registry.installed(role))
        ]
        rows.write(listed, COLUMNS if any(row["error"] for row in listed) else COLUMNS[:-1])


def _describe(role: "Role", name: str) -> dict[str, Any]:
    from sigindex.plugin_host import registry

    distribution = registry.installed(role)[name].dist
    row = {"role": role, "name": name, "package": distribution and distribution.name}
    try:
        return row | {"settings": registry.default_settings(registry.plugin_class(role, name)), "error": None}
    except PluginError as error:
        return row | {"settings": {}, "error": str(error)}
