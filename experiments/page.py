"""The docs page: its prose is kept, and its tables and plots are rewritten."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Page:
    path: Path

    def table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        """Replace what stands between `<!-- table: name -->` and the next `<!-- end -->`."""
        lines = ["| " + " | ".join(row) + " |" for row in (header, *rows)]
        lines.insert(1, "|" + "---|" * len(header))
        start, end, body = f"<!-- table: {name} -->", "<!-- end -->", "\n".join(lines)
        text, found = re.subn(
            f"{re.escape(start)}.*?{end}",
            lambda _: f"{start}\n\n{body}\n\n{end}",
            self.path.read_text(encoding="utf-8"),
            flags=re.DOTALL,
        )
        if found != 1:
            raise ValueError(f"{self.path} must hold {start} and then {end}, once.")
        self.path.write_text(text, encoding="utf-8")
        print(body, end="\n\n", flush=True)

    @contextmanager
    def plot(self, name: str, panels: int) -> Iterator[list[Axes]]:
        """Panels side by side, saved as images/experiment-`name`.png beside the page."""
        figure = Figure(figsize=(max(4.2 * panels, 6), 3.8), layout="constrained")
        axes = [figure.add_subplot(1, panels, 1 + panel) for panel in range(panels)]
        yield axes
        for one in axes:
            one.grid(alpha=0.25)
            one.legend(fontsize=8)
        folder = self.path.parent / "images"
        folder.mkdir(exist_ok=True)
        figure.savefig(folder / f"experiment-{name}.png", dpi=100, metadata={"Software": None})
