"""The dendrogram, and modularity at each of its levels."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from ...tasks.labels import modularity
from . import text
from .colours import INK, MUTED, PALETTE, colour_of
from .findings import Findings
from .main_branches import Branch, main_branches, members_of
from .style import Picture, frame, legend, legend_margins, scale, spaced, write

_MOST_TIPS = 20
_SIZE = (440, 350)


class _Levels:
    """Numbers of communities on a logarithmic axis that starts where merging stops."""

    def __init__(self, found: Findings) -> None:
        assert found.partition is not None
        self.most = int(found.partition.finest.max()) + 1
        self.fewest = self.most - len(found.partition.hierarchy)
        self.chosen = len(found.partition.leaders)

    def place(self, count: int) -> int:
        return count - self.fewest + 1

    def label(self, ax: Axes, y_title: str = "") -> None:
        frame(ax, "number of communities", y_title)
        scale(ax, "x", log=True, whole=True)
        counts = ticker.FuncFormatter(lambda place, _: f"{place + self.fewest - 1:,.0f}")
        ax.xaxis.set_major_formatter(counts if self.fewest > 1 else text.tick)
        ax.set_xlim(1.1 * self.place(self.most), 0.9)
        ax.axvline(self.place(self.chosen), color=INK, linestyle=(0, (3, 3)), linewidth=0.9)


def dendrogram(found: Findings) -> Picture | None:
    if (partition := found.partition) is None or partition.hierarchy.empty:
        return None
    levels = _Levels(found)
    trees = main_branches(partition.finest, partition.hierarchy, _MOST_TIPS)
    tips = [tip for tree in trees for tip in tree.tips()]
    members = members_of(tips, partition.finest, partition.hierarchy)
    rows = {tip.group: row for row, tip in enumerate(tips)}

    def colour(branch: Branch) -> str:
        labels = partition.labels[np.concatenate([members[rows[t.group]] for t in branch.tips()])]
        return colour_of(labels[0]) if labels.min() == labels.max() else MUTED

    def draw_branch(ax: Axes, branch: Branch) -> tuple[float, float]:
        if branch.fork is None:
            return levels.place(levels.most), rows[branch.group]
        # Between the level before the merge and the level after it, so that no cut hits a fork.
        x = levels.place(levels.most - branch.fork) - 0.5
        starts = [draw_branch(ax, part) for part in branch.parts]
        middle = (starts[0][1] + starts[1][1]) / 2
        for part, (start, y) in zip(branch.parts, starts, strict=True):
            ax.plot([start, x, x], [y, y, middle], color=colour(part), linewidth=1.6)
        return x, middle

    def draw(ax: Axes) -> None:
        for tree in trees:
            x, y = draw_branch(ax, tree)
            ax.plot([x, 1], [y, y], color=colour(tree), linewidth=1.6)
        for row, nodes in enumerate(members):
            name = text.label(found.name_of(nodes[found.influence.values[nodes].argmax()]), 14)
            write(ax, name, (-0.15, row), ha="right", transform=ax.get_yaxis_transform())
            size = f"{len(nodes):,}"
            write(ax, size, (0, row), ha="right", color=MUTED, transform=ax.get_yaxis_transform())
        levels.label(ax)
        ax.set(yticks=[], ylim=(len(tips) - 0.3, -0.7))

    pruned = " Only the merges of the largest groups are shown." * (len(tips) < levels.most)
    caption = (
        "Groups merge from left to right, and the dashed line is the level that was chosen. Each "
        f"row gives a group's most influential member and its size.{pruned}"
    )
    return Picture("Dendrogram", caption, draw, _SIZE, (146, 44, 14, 6))


def modularity_by_level(found: Findings) -> Picture | None:
    if (partition := found.partition) is None or partition.hierarchy.empty:
        return None
    levels = _Levels(found)
    finest = modularity(found.graph._view("out").load(), partition.finest)
    # From the fewest communities up, so that a position is its place on the axis, less one.
    scores = np.append(partition.hierarchy["modularity"].to_numpy()[::-1], finest)
    best, chosen = int(scores.argmax()), levels.place(levels.chosen) - 1

    def draw(ax: Axes) -> None:
        at = np.union1d(spaced(len(scores)), [best, chosen])
        ax.plot(at + 1, scores[at], color=PALETTE[0], linewidth=1.8)
        marks = ax.plot(chosen + 1, scores[chosen], "o", color=INK, markersize=6, zorder=4)
        marks += ax.plot(best + 1, scores[best], "D", color=PALETTE[1], markersize=8)
        legend(ax, marks, ["chosen", "highest"])
        levels.label(ax, "modularity")
        scale(ax, "y")

    caption = (
        "The higher, the more links lie inside communities, beyond what chance would give. The "
        f"chosen level has {text.decimals(scores[chosen])}, and the highest is "
        f"{text.decimals(scores[best])}, at k = {best + levels.fewest:,}. A flat top means that "
        "many levels fit about equally."
    )
    return Picture("Modularity by level", caption, draw, _SIZE, legend_margins(2))
