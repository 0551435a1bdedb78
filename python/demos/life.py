"""Conway's Life on a torus. Click to add a glider; the space bar pauses, and c clears the board."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pictures import Image, Window, write_png

import rosetta_array

SOURCE = """
generation←{
    block←⊃+/,¯1 0 1∘.⊖¯1 0 1∘.⌽⊂⍵    ⍝ live cells in each 3 by 3 block
    (block=3)∨⍵∧block=4
}
advance←{generation⍣⍺⊢⍵}
⍝ The board ⍵, with a glider whose corner is ⍺ cells down and across
glider←{⍵∨(-⍺[1])⊖(-⍺[2])⌽(⍴⍵)↑3 3⍴0 1 0 0 0 1 1 1 1}
"""
COLOURS = np.array([(16, 24, 40), (255, 214, 90)], np.uint8)


class Life:
    def __init__(self, size: int, scale: int, on: str | None) -> None:
        self.board: NDArray[np.bool_] = np.zeros((size, size), bool)
        self.scale, self.paused = scale, False
        self._advance = rosetta_array.apl(SOURCE, entry="advance", on=on)
        self._glider = rosetta_array.apl(SOURCE, entry="glider", on=on)

    def advance(self, steps: int) -> None:
        self.board = self._advance(steps, self.board)

    def add_glider(self, row: int, column: int) -> None:
        self.board = self._glider([row, column], self.board)

    def image(self) -> Image:
        return COLOURS[np.asarray(self.board, np.uint8)].repeat(self.scale, 0).repeat(self.scale, 1)


def open_window(life: Life) -> Window:
    window = Window("Life: click to add a glider")

    def tick() -> None:
        life.advance(0 if life.paused else 1)
        window.show(life.image())
        window.root.after(30, tick)

    def press(event: Any) -> None:
        life.paused ^= event.char == " "
        if event.char == "c":
            life.board = np.zeros(life.board.shape, bool)

    window.label.bind("<Button-1>", lambda event: life.add_glider(event.y // life.scale, event.x // life.scale))
    window.root.bind("<Key>", press)
    tick()
    return window


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=160, help="cells along each side")
    parser.add_argument("--scale", type=int, default=4, help="pixels along each side of a cell")
    parser.add_argument("--glider", type=int, nargs=2, action="append", metavar=("ROW", "COLUMN"))
    parser.add_argument("--steps", type=int, default=0, help="generations to run first")
    parser.add_argument("--png", type=Path, metavar="FILE", help="write the board there, and open no window")
    parser.add_argument("--on", metavar="TARGET")
    options = parser.parse_args()
    if options.size < 3 or options.scale < 1 or options.steps < 0:
        parser.error("the size must be at least 3, the scale at least 1, and the steps at least 0")

    life = Life(options.size, options.scale, options.on)
    if not options.glider:
        life.board = np.random.default_rng(0).random(life.board.shape) < 0.15
    for row, column in options.glider or []:
        life.add_glider(row, column)
    life.advance(options.steps)
    if options.png:
        write_png(options.png, life.image())
    else:
        open_window(life).root.mainloop()


if __name__ == "__main__":
    main()
