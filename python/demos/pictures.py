"""Shows an image of red, green and blue bytes: in a PNG file, or in a Tk window."""

import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Image = NDArray[np.uint8]


def write_png(path: Path, image: Image) -> None:
    def chunk(kind: bytes, content: bytes) -> bytes:
        return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))

    height, width, _ = image.shape
    header = struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0)
    rows = b"".join(b"\0" + row.tobytes() for row in image)
    chunks = chunk(b"IHDR", header) + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + chunks)


class Window:
    """A window that holds one image. `label` gets the mouse's events, and `root` the keyboard's."""

    def __init__(self, title: str) -> None:
        try:
            import tkinter
        except ImportError:
            raise SystemExit("this Python has no tkinter: install it, or use --png FILE") from None
        try:
            self.root = tkinter.Tk()
        except tkinter.TclError as error:
            raise SystemExit(f"cannot open a window ({error}): use --png FILE") from None
        self.root.title(title)
        self.root.resizable(False, False)
        self.root.bind("<Escape>", lambda _: self.root.destroy())
        self._photo: Any = tkinter.PhotoImage()
        self.label = tkinter.Label(self.root, image=self._photo, borderwidth=0)
        self.label.pack()

    def show(self, image: Image) -> None:
        height, width, _ = image.shape
        self._photo.configure(data=b"P6 %d %d 255\n" % (width, height) + image.tobytes(), format="PPM")
