"""A run folder as one HTML page that needs no network."""

from jinja2 import Environment, PackageLoader

from ..graph import Graph
from ..repeat import repeat_commands
from ..run_folder import RunFolder


def render(folder: RunFolder, graph: Graph) -> str:
    templates = Environment(loader=PackageLoader(__package__, "."), autoescape=True)
    details = {name: record["details"] for name, record in folder.stages.items()}
    commands = repeat_commands(folder.manifest)
    return templates.get_template("page.html").render(graph=graph, commands=commands, **details)
