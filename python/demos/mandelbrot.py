"""Explores the Mandelbrot set. Click to zoom in, and right-click to zoom out."""

import argparse
from pathlib import Path

import numpy as np
from pictures import Image, Window, write_png

import rosetta_array

SOURCE = """
⎕CT←0
⍝ For how many steps each point of the view stays within 2 of the origin
clamp←{¯4⌈4⌊⍵}                             ⍝ escaped points stay outside, and finite
inside←{
    cx cy←⍺ ⍵
    step←{
        x y count←⍵
        xx yy←(x×x)(y×y)
        (clamp cx+xx-yy)(clamp cy+2×x×y)(count+4>xx+yy)
    }
    3⊃step⍣depth⊢cx cy 0
}
offsets←{pixel×(⍳⍵)-0.5×⍵+1}
(im-offsets rows)∘.{⍵ inside ⍺}re+offsets columns
"""


class Explorer:
    def __init__(self, columns: int, rows: int, depth: int, on: str | None) -> None:
        self.columns, self.rows, self.depth = columns, rows, depth
        self.centre, self.pixel = complex(-0.6, 0), 3.2 / columns
        self._counts = rosetta_array.apl(SOURCE, on=on, checks="bounds")
        phases = np.sqrt(np.arange(depth + 1))[:, None] * 0.55 + (3.6, 4.1, 4.7)
        self._colours: Image = (127.5 + 127 * np.cos(phases)).astype(np.uint8)
        self._colours[depth] = 0

    def zoom(self, column: int, row: int, factor: float) -> None:
        """Makes a pixel the centre, and magnifies."""
        self.centre += self.pixel * complex(column - (self.columns - 1) / 2, (self.rows - 1) / 2 - row)
        self.pixel /= factor

    def image(self) -> Image:
        counts = self._counts(
            re=self.centre.real,
            im=self.centre.imag,
            pixel=self.pixel,
            rows=self.rows,
            columns=self.columns,
            depth=self.depth,
        )
        return self._colours.take(np.asarray(counts), axis=0)


def open_window(explorer: Explorer) -> Window:
    window = Window("Mandelbrot: click to zoom in, right-click to zoom out")

    def zoom(column: int, row: int, factor: float) -> None:
        explorer.zoom(column, row, factor)
        window.show(explorer.image())

    window.label.bind("<Button-1>", lambda event: zoom(event.x, event.y, 2))
    for button in ("<Button-2>", "<Button-3>"):
        window.label.bind(button, lambda event: zoom(event.x, event.y, 0.5))
    window.show(explorer.image())
    return window


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, nargs=2, default=(800, 600), metavar=("WIDTH", "HEIGHT"))
    parser.add_argument("--depth", type=int, default=255, help="steps for each point")
    parser.add_argument(
        "--click", type=int, nargs=2, action="append", default=[], metavar=("X", "Y"), help="zoom in there first"
    )
    parser.add_argument("--png", type=Path, metavar="FILE", help="write the view there, and open no window")
    parser.add_argument("--on", metavar="TARGET")
    options = parser.parse_args()
    columns, rows = options.size
    if min(columns, rows, options.depth) < 1:
        parser.error("the size and the depth must be at least 1")

    explorer = Explorer(columns, rows, options.depth, options.on)
    for column, row in options.click:
        explorer.zoom(column, row, 2)
    if options.png:
        write_png(options.png, explorer.image())
    else:
        open_window(explorer).root.mainloop()


if __name__ == "__main__":
    main()
