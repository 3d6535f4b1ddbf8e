import os

import numpy as np
import pytest

from flowgraphs import Rig, blocks, pmt, post, wait_until
from smcg import Geometry
from smcg.blocks import beamformer, pattern_display
from smcg.simulation import Emitter, Simulator

os.environ["QT_QPA_PLATFORM"] = "offscreen"
QtCore, QtTest, QtWidgets = (pytest.importorskip(f"PyQt5.{name}") for name in ("QtCore", "QtTest", "QtWidgets"))
pytest.importorskip("pyqtgraph")
APPLICATION = QtWidgets.QApplication.instance() or QtWidgets.QApplication([])


def shown(geometry, heard_by=None, angle=10, subbands=1, **options):
    """Qt's event loop never runs here, and the stream must not care."""
    heard_by = heard_by or geometry
    x = Simulator(heard_by, [Emitter(10, 10), Emitter(-50, 30, "noise")]).generate(20_000)[0]
    block, display = (
        beamformer(geometry=heard_by, angle=angle, subbands=subbands),
        pattern_display(geometry=geometry, **options),
    )
    with_display = Rig(x, block, repeat=True)
    with_display.top.msg_connect(block, "status", display, "status")
    with with_display:
        for nonsense in (1, {"angle": 3}, pmt.PMT_NIL):
            post(display, nonsense, "status")
        with_display.let_flow()
        wait_until(lambda: display._statuses)
    display.widget().refresh()
    return display.widget()


def test_a_line_s_null_falls_on_the_jammer_s_peak():
    widget = shown(Geometry.ula(5), title="<b>Roof</b>")
    (angles, pattern), (_, spectrum) = widget.pattern.getData(), widget.spectrum.getData()
    assert angles[spectrum.argmax()] == pytest.approx(-50, abs=0.5)
    assert pattern[spectrum.argmax()] < -35
    assert pattern[angles == 10] == pytest.approx(0, abs=0.01)
    assert widget.caption.text().startswith("<b>Roof</b>: Look 10°, Blind separation, updates 0.")
    assert widget.caption.textFormat() == 0


def test_a_circle_is_drawn_in_polar_form():
    left, up = shown(Geometry.uca(5, 0.35)).spectrum.getData()
    peak = np.hypot(left, up).argmax()
    assert np.degrees(np.arctan2(-left[peak], up[peak])) == pytest.approx(-50, abs=0.5)


def test_it_learns_the_array_from_the_status():
    left, up = shown(None, Geometry.uca(5, 0.35)).sources[False].getData()
    assert np.degrees(np.arctan2(-left, up)) == pytest.approx([-50], abs=0.5)


def test_sources_are_marked_as_passed_or_nulled():
    widget = shown(Geometry.ula(4), Geometry.ula(5))
    assert widget.sources[True].getData()[0] == pytest.approx([10], abs=0.5)
    assert widget.sources[False].getData()[0] == pytest.approx([-50], abs=0.5)
    assert "NO SOURCE" not in widget.caption.text()


def test_it_shows_when_nothing_is_in_the_look_direction():
    assert "NO SOURCE in the look direction" in shown(Geometry.ula(5), angle=40).caption.text()


def test_a_measured_vector_has_no_pattern():
    block, display = beamformer(geometry=Geometry.measured(np.ones(2)), report_interval=1000), pattern_display()
    rig = Rig(np.ones((2, 1000), np.complex64), block, ports=["status"])
    rig.run()
    display._on_message(rig.received("status")[0])
    display.widget().refresh()
    assert "no pattern" in display.widget().caption.text()


def test_subbands_add_the_pattern_over_frequency():
    assert shown(Geometry.ula(5)).bands.image is None
    image = shown(Geometry.ula(5), subbands=32).bands.image
    assert image.shape == (32, 181)
    assert image[:, 90 - 50].max() < -30
    assert image[:, 90 + 10] == pytest.approx(0, abs=0.3)


def clicked(block, display, click):
    """What the display sends when its widget is clicked so."""
    x = Simulator(Geometry.ula(4), [Emitter(10, 10), Emitter(-50, 30, "noise")]).generate(20_000)[0]
    rig, sent = Rig(x, block, repeat=True), blocks.message_debug()
    rig.top.msg_connect(block, "status", display, "status")
    rig.top.msg_connect(display, "command", sent, "store")
    with rig:
        rig.let_flow()
        wait_until(lambda: display._statuses)
        display.widget().show()
        display.widget().refresh()
        click(display.widget())
        wait_until(sent.num_messages)
    display.widget().hide()  # or it could be collected while Qt paints it
    return pmt.to_python(sent.get_message(0))


@pytest.mark.parametrize("style", ["counter_slider", "counter", "slider", "dial"])
def test_a_click_on_a_mark_picks_that_source_and_moves_the_slider(style):
    from gnuradio import qtgui

    def click(widget):
        mark = QtCore.QPointF(*np.ravel(widget.sources[False].getData()))
        place = widget._plot.mapFromScene(widget._plot.getViewBox().mapViewToScene(mark))
        QtTest.QTest.mouseClick(widget._plot.viewport(), QtCore.Qt.LeftButton, pos=place)

    angles = []
    slider = qtgui.RangeWidget(qtgui.Range(-90, 90, 1, 10, 200), angles.append, "Angle", style, float)
    key, response = clicked(beamformer(4, 10), pattern_display(4, slider=lambda: slider), click)
    assert (key, abs(np.vdot(response, Geometry.ula(4).steering(-50)))) == ("source", pytest.approx(4, abs=0.01))
    assert angles[-1] == pytest.approx(-50, abs=1)


def test_without_a_geometry_the_sources_are_listed_to_click_on():
    def click(widget):
        assert len(widget.spectrum.getData()[0]) > 30
        place = widget.listing.visualItemRect(widget.listing.item(1)).center()
        QtTest.QTest.mouseClick(widget.listing.viewport(), QtCore.Qt.LeftButton, pos=place)

    response = clicked(beamformer(4, listen="strongest"), pattern_display(), click)[1]
    assert abs(np.vdot(response, Geometry.ula(4).steering(10))) == pytest.approx(4, abs=0.05)
