"""What a widget leaves in a saved notebook.

JupyterLab saves only a reference to a widget, and a new kernel does not know that reference. So the
widget is followed by a hint, and by a copy of its picture that is one pixel wide. While the widget
works, a style rule hides the hint. When it does not, the rules hide its error and enlarge the copy.
Other programs, such as nbconvert, show the picture that is saved with the widget itself.
"""

from IPython.display import publish_display_data

from .canvas import SCREEN_DPI
from .panels import PRINT_DPI

_WIDGET = ".jp-OutputArea-output.jupyter-widgets"
_OUTPUTS = ".jp-OutputArea:has(.riskkit-hint)"
_WORKING = f"{_OUTPUTS}:has(.widget-box)"
_FAILED = f"{_OUTPUTS}:has({_WIDGET}):not(:has(.widget-box))"
_STYLE = f"""<style>
{_WORKING} > :has(.riskkit-hint), {_FAILED} > :has({_WIDGET}) {{ display: none; }}
{_OUTPUTS} > :has(img[width="1"]) {{ display: none; }}
{_FAILED} > :has(img[width="1"]) {{ display: flex; }}
{_FAILED} img[width="1"] {{ width: auto; zoom: {SCREEN_DPI / PRINT_DPI:g}; }}
</style>"""


def show_fallback(what: str, png: str = "", alt: str = "") -> None:
    """Follow a widget with a hint on how to get `what` back, and with any copy of its picture."""
    own = {"riskkit": {"role": "fallback"}}
    if png:
        publish_display_data({"image/png": png}, own | {"image/png": {"width": 1, "alt": alt}})
    hint = f"To use the {what}, open this notebook in JupyterLab and choose Run → Run All Cells."
    html = f'{_STYLE}<div class="riskkit-hint" style="font-size:90%;opacity:0.8">{hint}</div>'
    publish_display_data({"text/html": html}, own)
