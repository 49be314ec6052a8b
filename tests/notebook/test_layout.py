from itertools import combinations, pairwise

from hypothesis import given, settings
from hypothesis import strategies as st

from wpinq_lab.notebook.graphics.layout import Box, lay_out


@st.composite
def plans(draw):
    boxes = []
    for index in range(draw(st.integers(1, 12))):
        inputs = draw(st.lists(st.integers(0, index - 1), max_size=2)) if index else []
        boxes.append(Box(2 * draw(st.integers(30, 150)), draw(st.integers(25, 90)), tuple(inputs)))
    return boxes


def frames(boxes, layout):
    return [(x, y, x + box.width, y + box.height) for box, (x, y) in zip(boxes, layout.corners, strict=True)]


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


@settings(max_examples=60)
@given(plans())
def test_boxes_are_apart_and_arrows_run_down_between_them(boxes):
    layout = lay_out(boxes)
    drawn = frames(boxes, layout)
    assert not any(overlap(a, b) for a, b in combinations(drawn, 2))
    assert all(x0 > 0 and y0 > 0 and x1 < layout.width and y1 < layout.height for x0, y0, x1, y1 in drawn)
    assert [(a.tail, a.head) for a in layout.arrows] == [
        (t, h) for h, b in enumerate(boxes) for t in b.inputs
    ]
    for arrow in layout.arrows:
        assert (arrow.points[0][1], arrow.points[-1][1]) == (drawn[arrow.tail][3], drawn[arrow.head][1])
        for (x0, y0), (x1, y1) in pairwise(arrow.points):
            assert y0 <= y1
            assert not any(overlap((min(x0, x1), y0, max(x0, x1), y1), frame) for frame in drawn)


def test_inputs_are_put_on_the_side_where_they_enter():
    (first, _), (second, _), _ = lay_out([Box(80, 30, ()), Box(80, 30, ()), Box(80, 30, (1, 0))]).corners
    assert second < first


def test_a_chain_is_straight():
    boxes = [Box(60, 30, ()), Box(200, 30, (0,)), Box(100, 30, (1,))]
    assert len({(x0 + x1) / 2 for x0, _, x1, _ in frames(boxes, lay_out(boxes))}) == 1
