"""The flags that stand for the library's parameters in errors, warnings and notes."""

import shlex

import click

from .._core import Message, Parameter

#: Only flags that are named differently from their parameters are listed. An entry for one value,
#: written as in Python, takes precedence over the entry for the parameter.
FLAGS = {
    "autocorrelation=0.0": "--independent",
    "controls": "--method",
    "events": "--event",
    "group_column": "--unit",
    "loss='absolute_error'": "--loss absolute",
    "loss='binomial'": "--binary",
    "loss='poisson'": "--counts",
    "loss='quantile'": "--quantile",
    "loss='squared_error'": "--loss squared",
    "max_breakpoints": "--max-breaks",
    "max_periods": "--max-cycles",
    "min_duration": "--min-segment",
    "n_breakpoints": "--breaks",
    "n_jobs": "--jobs",
    "n_layers": "--layers",
    "n_periods": "--cycles",
    "n_resamples": "--resamples",
    "on='rates'": "--rates",
    "outliers=None": "--keep-outliers",
    "periods": "--period",
    "random_state": "--seed",
    "scale='log'": "--log",
    "slope='flat'": "--flat",
    "sp": "--period",
    "time_domain='discrete'": "--discrete",
}


def in_flags(text: str) -> str:
    """Word a message of the library for the running command, on one line."""
    if isinstance(text, Message):
        text = text.for_shell(_spell)
    return " ".join(text.split())


def as_printed(lines: list[str]) -> list[str]:
    """Word the messages among some lines with flags. The other lines keep their spacing."""
    return [in_flags(line) if isinstance(line, Message) else line for line in lines]


def _spell(parameter: Parameter) -> str:
    """Write a parameter as it would be typed, or as in Python if the command has no such flag."""
    same_name, value = "--" + parameter.name.replace("_", "-"), parameter.value
    flag = FLAGS.get(str(parameter)) or FLAGS.get(parameter.name, same_name)
    context = click.get_current_context(silent=True)
    options = context.command.params if context else []
    if not any(flag.split()[0] in (*option.opts, *option.secondary_opts) for option in options):
        return str(parameter)
    if value is ... or value is True or str(parameter) in FLAGS:
        return flag
    if value is None or value is False:
        return f"no {flag}"
    values = value if isinstance(value, list | tuple) else [value]
    return " ".join(f"{flag} {shlex.quote(str(one))}" for one in values)
