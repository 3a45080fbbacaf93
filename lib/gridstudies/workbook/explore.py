"""Sliders that redraw a figure."""

import base64
import html
import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from matplotlib import pyplot as plt
from matplotlib.figure import Figure

from gridstudies.errors import GridWarning, InputError, StudyError
from gridstudies.workbook.style import png

WIDGET = "application/vnd.jupyter.widget-view+json"


def sliders(draw: Callable[..., Figure], choices: Mapping[str, Sequence[Any]]) -> dict[str, Any]:
    """One output in two forms: the widget, and a picture for viewers that cannot show widgets."""
    import ipywidgets

    parameters = inspect.signature(draw).parameters
    controls = {}
    for name, given in choices.items():
        values, start = list(given), parameters[name].default
        if start not in values:
            values = sorted([*values, start])
        controls[name] = ipywidgets.SelectionSlider(
            options=[(f"{v:.4g}" if isinstance(v, float) else str(v), v) for v in values],
            index=values.index(start),
            description=name,
            continuous_update=False,
            style={"description_width": "10em"},
            layout={"width": "40em", "max_width": "95%"},
        )

    def render() -> bytes:
        with plt.ioff(), warnings.catch_warnings():
            warnings.simplefilter("ignore", GridWarning)
            return png(draw(**{name: control.value for name, control in controls.items()}))

    def redraw(_: object) -> None:
        try:
            picture.value, message.value, picture.layout.display = render(), "", None
        except (InputError, StudyError) as error:  # the reader has gone too far: say so
            message.value, picture.layout.display = html.escape(str(error)), "none"

    first = render()
    picture = ipywidgets.Image(value=first, layout={"max_width": "825px"})
    message = ipywidgets.HTML()
    for control in controls.values():
        control.observe(redraw, "value")
    box = ipywidgets.VBox([*controls.values(), message, picture])
    return {
        WIDGET: box._repr_mimebundle_()[WIDGET],
        "image/png": base64.b64encode(first).decode(),
        "text/plain": f"Sliders for {', '.join(controls)}: run this cell in JupyterLab",
    }
