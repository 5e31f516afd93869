"""A page's settings: kept in its address, checked on the way in, and remembered across pages."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import streamlit as st

T = TypeVar("T")
_LAST_PAGE, _TOUCHED = "settings.page", "settings.touched"


class Settings:
    """Values are stored as the text of the address, and parsed by the control that uses them.

    So a link and a control obey the same limits, and nonsense falls back to the default.
    """

    def __init__(self, page: str) -> None:
        state = st.session_state
        self._page = page
        self._texts: dict[str, str] = state.setdefault(f"{page}.settings", {})
        self._shown: dict[str, str] = {}
        address = st.query_params.to_dict()
        arrived, touched = state.get(_LAST_PAGE) != page, state.pop(_TOUCHED, False)
        self.arrived = arrived
        state[_LAST_PAGE] = page
        # The address changes by itself when the user goes back. It lags when a control changes.
        went_back = not arrived and not touched and address != state.get(f"{page}.address", address)
        if (arrived and address) or went_back:
            self.replace(address)

    def replace(self, values: Mapping[str, object]) -> None:
        """Set these, and everything else to its default. Call it before any control is drawn."""
        self._texts.clear()
        self.update(values)

    def update(self, values: Mapping[str, object]) -> None:
        self._texts.update({name: _as_text(value) for name, value in values.items()})
        _touch()

    def are(self, values: Mapping[str, object]) -> bool:
        """Whether the controls drawn so far have these values, and the defaults elsewhere."""
        return self._shown == {name: _as_text(value) for name, value in values.items()}

    def publish(self) -> None:
        st.session_state.pop(_TOUCHED, None)
        st.session_state[f"{self._page}.address"] = dict(self._shown)
        if st.query_params.to_dict() != self._shown:
            st.query_params.from_dict(self._shown)

    def value(self, name: str, low: float, high: float, default: float) -> float:
        """A number that has no Streamlit control."""
        return self._read(name, default, _within(float, low, high))

    def option(self, name: str, options: Sequence[T], default: T) -> T:
        """A choice that has no Streamlit control."""
        return self._read(name, default, _among(options))

    def slider(self, name: str, label: str, low: T, high: T, default: T, step: T, help: str) -> T:
        key = self._prepare(name, default, _within(type(default), low, high))
        bounds: dict[str, Any] = {"min_value": low, "max_value": high, "step": step}
        return st.slider(label, **bounds, help=help, **key)

    def number(self, name: str, label: str, low: T, high: T, default: T, help: str) -> T:
        key = self._prepare(name, default, _within(type(default), low, high))
        bounds: dict[str, Any] = {"min_value": low, "max_value": high}
        if isinstance(default, float):
            bounds |= {"format": "%g", "step": default}
        value: Any = st.number_input(label, **bounds, help=help, **key)
        return value

    def choice(
        self, name: str, label: str, options: Mapping[T, str], default: T, help: str | None
    ) -> T:
        """With no `help`, the options must explain themselves, and the label is hidden."""
        key = self._prepare(name, default, _among(list(options)))
        key["label_visibility"] = "visible" if help else "collapsed"
        return st.selectbox(label, list(options), format_func=options.__getitem__, help=help, **key)

    def tabs(self, name: str, label: str, options: Mapping[str, str], default: str) -> str:
        key = self._prepare(name, default, _among(list(options)))
        chosen = st.segmented_control(
            label,
            list(options),
            format_func=options.__getitem__,
            required=True,
            label_visibility="collapsed",
            **key,
        )
        return chosen or default

    def several(
        self, name: str, label: str, options: Sequence[T], default: list[T], help: str
    ) -> list[T]:
        among = _among(options)

        def parse(text: str) -> list[T]:
            return [among(word) for word in dict.fromkeys(text.split(",")) if text]

        key = self._prepare(name, default, parse)
        return st.multiselect(label, options, format_func=_as_text, help=help, **key)

    def switch(self, name: str, label: str, default: bool, help: str) -> bool:
        return st.toggle(label, help=help, **self._prepare(name, default, _among([True, False])))

    def _read(self, name: str, default: T, parse: Callable[[str], T]) -> T:
        try:
            value = parse(self._texts[name])
        except (KeyError, ValueError):
            value = default
        self._shown.pop(name, None)
        if value != default:
            self._shown[name] = _as_text(value)
        return value

    def _prepare(self, name: str, default: T, parse: Callable[[str], T]) -> dict[str, Any]:
        key, texts = f"{self._page}.{name}", self._texts
        value = self._read(name, default, parse)
        if key not in st.session_state or st.session_state[key] != value:
            st.session_state[key] = value

        def remember() -> None:
            if key in st.session_state:
                texts[name] = _as_text(st.session_state[key])
                _touch()

        return {"key": key, "on_change": remember}


def _touch() -> None:
    st.session_state[_TOUCHED] = True


def _as_text(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(_as_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _within(kind: Any, low: Any, high: Any) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        if not low <= (value := kind(text)) <= high:
            raise ValueError(text)
        return value

    return parse


def _among(options: Sequence[T]) -> Callable[[str], T]:
    return {_as_text(option): option for option in options}.__getitem__
