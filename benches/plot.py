"""Draws time against N as SVG, on a logarithmic scale from 10 ms to 100 s."""

import math
from collections.abc import Iterator

# For each tool, its seconds at the sizes that it finished.
Curves = dict[str, dict[int, float]]
# A title, the sizes tried, and the curves.
Panel = tuple[str, list[int], Curves]

COLOURS = {"irv": "#0b63b6", "Spin": "#c2410c"}
PANEL = 380


def height(seconds: float) -> int:
    return round(240 - 50 * math.log10(max(seconds, 0.01) / 0.01))


def text(x: int, y: int, words: object, anchor: str = "middle", colour: str = "#222") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{words}</text>'


def panel(title: str, sizes: list[int], curves: Curves) -> Iterator[str]:
    across = {n: 60 + 280 * k // (len(sizes) - 1) for k, n in enumerate(sizes)}
    yield text(200, 20, title)
    yield text(200, 278, "N")
    for seconds in (0.01, 0.1, 1, 10, 100):
        yield f'<path d="M55 {height(seconds)}H345" stroke="#ddd"/>'
        yield text(50, height(seconds) + 4, f"{seconds} s", "end")
    yield from (text(x, 258, n) for n, x in across.items())
    for tool, times in curves.items():
        points = [(across[n], height(seconds)) for n, seconds in times.items()]
        colour = COLOURS[tool]
        yield f'<polyline points="{" ".join(f"{x},{y}" for x, y in points)}" fill="none" stroke="{colour}"/>'
        yield from (f'<circle cx="{x}" cy="{y}" r="3" fill="{colour}"/>' for x, y in points)
        yield from (text(x + 6, y + 4, tool, "start", colour) for x, y in points[-1:])


def svg(panels: list[Panel]) -> str:
    groups = [f'<g transform="translate({PANEL * k})">\n' + "\n".join(panel(*content)) + "\n</g>\n"
              for k, content in enumerate(panels)]
    return (f'<svg xmlns="http://www.w3.org/2000/svg" width="{PANEL * len(panels)}" height="290" '
            'font-family="sans-serif" font-size="12">\n<rect width="100%" height="100%" fill="#fff"/>\n'
            + "".join(groups) + "</svg>\n")
