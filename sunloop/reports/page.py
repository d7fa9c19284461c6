"""A report as one HTML file, with no script and nothing to fetch."""

from base64 import b64encode
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from sunloop.display.terminal import printable
from sunloop.reports.charts import chart_svg, heat_map_svg
from sunloop.reports.parts import COLOURS, Chart, Document, HeatMap, cell_text


def as_page(document: Document) -> str:
    pages = Environment(
        loader=PackageLoader("sunloop.reports", "."),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.globals |= {"picture": _picture, "kind": lambda part: type(part).__name__, "cell_text": cell_text}
    return pages.get_template("page.html").render(document=document, colours=COLOURS, version=version("sunloop"))


def _picture(chart: Chart | HeatMap) -> str:
    svg = chart_svg(chart) if isinstance(chart, Chart) else heat_map_svg(chart)
    return f"data:image/svg+xml;base64,{b64encode(svg).decode()}"
