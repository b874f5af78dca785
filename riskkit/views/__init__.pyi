from .charts import Boxes, Curves, Histogram
from .controls import Choice, Slider
from .diagrams import RiskMap, Venn
from .explorer import explore
from .fits import fit_plots
from .item_charts import ItemRisks, control_chart
from .panels import Panel, Panels
from .posteriors import posterior_plot
from .published_values import compare, published
from .risk_figures import global_surfaces, risk_curve, risk_surface
from .simplex import Simplex
from .simulated_items import Outcomes, Scatter
from .surfaces import Surface
from .upload import Upload

__all__ = [
    "Boxes",
    "Choice",
    "Curves",
    "Histogram",
    "ItemRisks",
    "Outcomes",
    "Panel",
    "Panels",
    "RiskMap",
    "Scatter",
    "Simplex",
    "Slider",
    "Surface",
    "Upload",
    "Venn",
    "compare",
    "control_chart",
    "explore",
    "fit_plots",
    "global_surfaces",
    "posterior_plot",
    "published",
    "risk_curve",
    "risk_surface",
]
