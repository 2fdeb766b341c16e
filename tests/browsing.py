"""Driving a report in a real browser."""

from pathlib import Path

import numpy as np


class Viewer:
    def __init__(self, page):
        self.page = page

    def open(self, name):
        self.page.goto(Path(name).absolute().as_uri())
        return self.settled()

    def settled(self):
        self.page.wait_for_selector("body[aria-busy=false]")
        return self

    def value(self, expression):
        return self.settled().page.evaluate(expression)

    def drawn(self, plot="main"):
        """Return the outlines of the contours and curves on the screen."""
        paths = f"#{plot} .contourlayer path, #{plot} .js-line"
        return self.value(f"[...document.querySelectorAll('{paths}')].map(path => path.getAttribute('d')).join()")

    def ranges(self, plot="main"):
        return np.array(self.value(f"['xaxis', 'yaxis'].map(k => document.getElementById('{plot}').layout[k].range)"))

    def trace(self, name, plot="main"):
        return self.value(f"document.getElementById('{plot}').data.findLast(trace => trace.name == {name})")

    def top(self, sign="positive", plot="main"):
        """Return the shifts of the highest contour."""
        trace = self.trace(repr(sign), plot)
        row, column = np.unravel_index(np.argmax(trace["z"]), np.shape(trace["z"]))
        return trace["x"][column], trace["y"][row]

    def pixel(self, *shifts, plot="main"):
        box = self.settled().page.locator(f"#{plot} .nsewdrag").bounding_box()
        x, y = (
            (shift - first) / (last - first) for shift, (first, last) in zip(shifts, self.ranges(plot), strict=True)
        )
        return box["x"] + x * box["width"], box["y"] + (1 - y) * box["height"]

    def drag(self, start, end):
        start, end, before = self.pixel(*start), self.pixel(*end), self.ranges()
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=4)
        self.page.mouse.up()
        self.page.wait_for_function("x => document.getElementById('main').layout.xaxis.range[0] != x", arg=before[0, 0])

    def text(self, selector):
        return self.settled().page.inner_text(selector)

    def saved(self, suffix, buttons="save"):
        """Press a button that saves a figure, and return the file that the browser downloads."""
        with self.settled().page.expect_download() as download:
            self.page.click(f"#{buttons} >> text={suffix}")
        download.value.save_as(download.value.suggested_filename)
        return Path(download.value.suggested_filename)
