"""The few SVG elements that the plots need."""

from collections.abc import Iterable


def text(x: float, y: float, words: str, anchor: str = "middle", colour: str = "black") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{words}</text>'


def upright_text(x: float, y: float, words: str) -> str:
    return f'<g transform="rotate(-90)">{text(-y, x, words)}</g>'


def line(path: str, colour: str = "#dddddd", dashes: str = "none", width: int = 1) -> str:
    style = f'stroke="{colour}" stroke-dasharray="{dashes}" stroke-width="{width}"'
    return f'<path d="{path}" fill="none" {style}/>'


def dot(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x}" cy="{y}" r="3" fill="{colour}"/>'


def document(width: int, height: int, parts: Iterable[str]) -> str:
    size = f'width="{width}" height="{height}"'
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width} {height}"'
        ' font-family="sans-serif" font-size="13">'
    )
    return "\n".join([head, f'<rect {size} fill="white"/>', *parts, "</svg>\n"])
