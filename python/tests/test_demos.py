import os
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from conftest import Run

DEMOS = Path(__file__).resolve().parents[1] / "demos"


def read_png(path: Path) -> Any:
    content, chunks, at = path.read_bytes(), {}, 8
    assert content.startswith(b"\x89PNG\r\n\x1a\n")
    while at < len(content):
        end = at + 8 + int.from_bytes(content[at : at + 4], "big")
        assert zlib.crc32(content[at + 4 : end]) == int.from_bytes(content[end : end + 4], "big")
        chunks[content[at + 4 : at + 8]], at = content[at + 8 : end], end + 4
    width, height = struct.unpack(">II", chunks[b"IHDR"][:8])
    rows = np.frombuffer(zlib.decompress(chunks[b"IDAT"]), np.uint8).reshape(height, -1)
    return rows[:, 1:].reshape(height, width, 3)


def test_gliders_move_a_cell_every_four_generations(python: Run, tmp_path: Path) -> None:
    flags = "--size 20 --scale 2 --glider 1 2 --glider 16 10 --steps 12 --png life.png"
    python(DEMOS / "life.py", *flags.split())
    alive = read_png(tmp_path / "life.png")[::2, ::2, 0] > 128
    glider = [(0, 1), (1, 2), (2, 0), (2, 1), (2, 2)]
    expected = {((top + 3 + i) % 20, left + 3 + j) for top, left in [(1, 2), (16, 10)] for i, j in glider}
    assert set(map(tuple, np.argwhere(alive).tolist())) == expected


def test_a_zoomed_view_is_black_where_points_never_escape(python: Run, tmp_path: Path) -> None:
    flags = "--size 64 48 --depth 50 --click 30 20 --png set.png"
    python(DEMOS / "mandelbrot.py", *flags.split())
    centre = complex(-0.6 + 0.05 * (30 - 31.5), 0.05 * (23.5 - 20))
    c = centre + 0.025 * (np.arange(64) - 31.5 - 1j * (np.arange(48)[:, None] - 23.5))
    z, inside = c, np.ones(c.shape, bool)
    for _ in range(50):
        inside &= abs(z) < 2
        z = np.where(inside, z * z + c, 0)
    black = ~read_png(tmp_path / "set.png").any(axis=2)
    assert 0.2 < inside.mean() < 0.8
    assert (black != inside).sum() <= 2


@pytest.mark.skipif(not os.environ.get("DISPLAY"), reason="there is no display for the windows")
def test_clicks_in_the_windows_add_a_glider_and_zoom(python: Run) -> None:
    pytest.importorskip("tkinter")
    script = """if True:
        import life, mandelbrot
        game, explorer = life.Life(20, 4, None), mandelbrot.Explorer(64, 48, 50, None)
        for demo, model in [(life, game), (mandelbrot, explorer)]:
            window = demo.open_window(model)
            window.root.update()
            window.label.event_generate("<Button-1>", x=30, y=20)
            window.root.update()
            print(window.label.winfo_reqwidth())
            window.root.destroy()
        print(game.board.sum(), explorer.pixel)"""
    path = os.pathsep.join([str(DEMOS), os.environ.get("PYTHONPATH", "")])
    assert python("-c", script, PYTHONPATH=path).stdout.split() == ["80", "64", "5", "0.025"]
