"""Qt controls that are each bound to one of the receiver's settings."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from PyQt5 import QtCore, QtWidgets


class Controls:
    def __init__(self, configure: Callable[..., Any]) -> None:
        self._configure = configure
        self._bound: list[tuple[str, Any, Callable[[Any], None]]] = []
        self._shown: dict[str, Any] = {}

    def show(self, settings: dict[str, Any]) -> None:
        """Only what has changed, so that no one's typing is overwritten."""
        for name, control, display in self._bound:
            if name not in self._shown or settings[name] != self._shown[name]:
                with QtCore.QSignalBlocker(control):
                    display(settings[name])
        self._shown = dict(settings)

    def _change(self, name: str, value: Any) -> None:
        self._shown.pop(name, None)  # if it is refused, the control goes back
        self._configure(**{name: value})

    def choice(self, name: str, labels: dict[Any, str]) -> Any:
        box, values = QtWidgets.QComboBox(), list(labels)
        box.addItems(labels.values())
        box.currentIndexChanged.connect(lambda index: self._change(name, values[index]))
        self._bound.append(
            (name, box, lambda value: box.setCurrentIndex(values.index(value) if value in values else -1))
        )
        return box

    def switch(self, name: str, label: str, key: str, tip: str) -> Any:
        button = QtWidgets.QPushButton(label, checkable=True, shortcut=key, toolTip=f"{tip}. Key: {key}")
        button.toggled.connect(lambda is_on: self._change(name, is_on))
        self._bound.append((name, button, button.setChecked))
        return button

    def number(self, name: str, least: int, most: int, unit: str, step: int = 1, is_optional: bool = True) -> Any:
        """If it is optional, the least stands for None."""
        box = QtWidgets.QSpinBox(minimum=least, maximum=most, suffix=unit, singleStep=step, keyboardTracking=False)
        box.setSpecialValueText("Auto" * is_optional)
        box.valueChanged.connect(lambda value: self._change(name, None if is_optional and value == least else value))
        self._bound.append((name, box, lambda value: box.setValue(least if value is None else round(value))))
        return box

    def slider(self, name: str) -> Any:
        slider = QtWidgets.QSlider(QtCore.Qt.Horizontal, maximum=100, minimumWidth=70, maximumWidth=120)
        slider.valueChanged.connect(lambda percent: self._change(name, percent / 100))
        self._bound.append((name, slider, lambda value: slider.setValue(round(100 * value))))
        return slider
