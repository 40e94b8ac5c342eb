"""The ``skmodreg`` command."""

import click

from .. import __version__
from ._changes import changes
from ._compile import compile_kernels
from ._console import Program
from ._decompose import decompose
from ._demo import demo
from ._effect import effect
from ._forecast import forecast
from ._monitor import monitor
from ._papers import papers
from ._trend import trend


@click.group(
    "skmodreg",
    cls=Program,
    commands=[demo, changes, effect, trend, decompose, forecast, monitor, papers, compile_kernels],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="skmodreg")
def main() -> None:
    """Find when a trend changed, by how much, how sure that is, and what comes next.

    \b
    Examples:
      skmodreg demo
      skmodreg changes cases.csv --plot cases.png
      skmodreg effect deaths.csv --start 2020-03
      skmodreg trend imports.csv --breaks 2
      skmodreg decompose output.xlsx
      skmodreg forecast sales.csv --horizon 12 --output next.csv
      skmodreg trend --help
    """  # noqa: D301
