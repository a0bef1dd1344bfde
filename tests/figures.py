"""Find what is wrong with a figure's text."""

from itertools import combinations

from matplotlib.text import Text

from faultvolume.plotting import styled


def drawn_texts(figure):
    """Each with its box. A tick beyond its axis has a label too, but that is never drawn."""
    boxes, draw = {}, Text.draw

    def noting(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            boxes[text] = Text.get_window_extent(text, renderer)

    Text.draw = noting
    try:
        with styled():
            figure.canvas.draw()
    finally:
        Text.draw = draw
    return boxes


def text_faults(figure):
    """Labels that are cut off, and pairs that collide. Each box is a little larger than its letters."""
    boxes = {text: box.padded(-figure.dpi / 70) for text, box in drawn_texts(figure).items()}
    inside = figure.bbox.contains
    faults = [
        f"{text.get_text()!r} is cut off"
        for text, box in boxes.items()
        if not (inside(*box.min) and inside(*box.max))
    ]
    return faults + [
        f"{one.get_text()!r} meets {other.get_text()!r}"
        for one, other in combinations(boxes, 2)
        if boxes[one].overlaps(boxes[other]) and not (one.get_rotation() % 90 or other.get_rotation() % 90)
    ]
