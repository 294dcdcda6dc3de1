"""Pages and figures, read as a person would read them."""

from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np


def number(cell):
    return float(cell.replace("−", "-").replace(",", "").rstrip("%")) / 100


class Chart:
    """A figure of one panel. ``x`` and ``y`` turn positions into values, by the labels on its axes."""

    def __init__(self, svg):
        legend, self._drawing = ElementTree.fromstring(svg).findall("{*}g")
        self.legend = [text.text for text in legend.findall("{*}text")]
        self.texts = [text.text for text in self._drawing.findall("{*}text")]

    def x(self, positions, parse=number):
        return self._read(positions, "x", "middle", parse)

    def y(self, positions, parse=number):
        return self._read(positions, "y", "end", parse)

    def _read(self, positions, coordinate, anchor, parse):
        ticks = [
            (float(text.get(coordinate)), parse(text.text))
            for text in self._drawing.findall(f"{{*}}text[@text-anchor='{anchor}']")
            if " " not in text.text and not text.text.isalpha()
        ]
        return np.polyval(np.polyfit(*zip(*ticks, strict=True), deg=1), positions)

    def circles(self, colour):
        found = self._drawing.findall(f"{{*}}circle[@fill='{colour}']")
        return np.array([[float(circle.get("cx")), float(circle.get("cy"))] for circle in found])

    def paths(self, **style):
        """Return the corners of each shape in this style, such as ``fill="#ffffff"``."""
        wanted = "".join(f"[@{name}='{value}']" for name, value in style.items())
        return [
            np.array([point.split(",") for point in shape.rstrip("Z").split()], dtype=float)
            for path in self._drawing.findall("{*}path" + wanted)
            for shape in path.get("d").split("M")[1:]
        ]


class Page(HTMLParser):
    """What a reader sees, the tags that a browser would build, and the cells of each table that has an id."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.tables, self._words, self._rows, self._cell = [], {}, [], [], None
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join("".join(self._words).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag == "table":
            self._rows = self.tables[dict(attrs).get("id")] = []
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("th", "td"):
            self._cell = len(self._words)

    def handle_endtag(self, tag):
        if tag in ("th", "td"):
            self._rows[-1].append("".join(self._words[self._cell :]).strip())
        if tag in ("th", "td", "dt", "style"):
            self._words.append(" ")

    def handle_data(self, data):
        if self.lasttag != "style":
            self._words.append(data)
