"""Print the five papers' tables beside our values, and repeat their LFR experiments.

A cell holds one figure where we agree with the paper, and otherwise ours, then theirs in brackets.
The output is Markdown; docs/papers.md discusses it.
"""

import logging
from pathlib import Path

import click
import pandas as pd
import paper_curves
import paper_tables

TABLES = {
    "influence": ("Influence diffusion and IGSK", paper_tables.influence_diffusion),
    "iglp": ("Influence-guided label propagation", paper_tables.label_propagation),
    "ecrm": ("ECRM", paper_tables.ecrm),
    "power": ("Influence power", paper_tables.influence_power),
    "leaders": ("Leaders", paper_tables.leaders),
}
CURVES = {
    "undirected": ("Undirected LFR graphs", paper_curves.undirected),
    "directed": ("Directed LFR graphs", paper_curves.directed),
    "weighted": ("Weighted LFR graphs", paper_curves.weighted),
    "rankers": ("Rankers on LFR graphs", paper_curves.rankers),
}


def markdown(table: pd.DataFrame) -> str:
    flat = table.rename_axis([name or "" for name in table.index.names]).reset_index()
    rows = [list(flat), ["---"] * flat.shape[1], *flat.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--only", multiple=True, type=click.Choice([*TABLES, *CURVES]), help="Just these parts."
)
@click.option("--graphs", type=click.IntRange(1), default=5, help="LFR graphs for each point.")
def main(data: Path, only: tuple[str, ...], graphs: int) -> None:
    logging.getLogger("dask_influence").setLevel(logging.ERROR)
    for part in only or [*TABLES, *CURVES]:
        heading, tables = (TABLES | CURVES)[part]
        click.echo(f"## {heading}\n")
        for title, table in tables(data if part in TABLES else graphs):
            click.echo(f"### {title}\n\n{markdown(table)}\n")


if __name__ == "__main__":
    main()
