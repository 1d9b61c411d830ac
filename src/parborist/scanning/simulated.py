"""The owner's model-made rows, read with the columns and types of the real table."""

from dataclasses import replace

from parborist.data.dataset import Dataset
from parborist.data.sources import open_data
from parborist.errors import ParboristError
from parborist.query.names import spelled
from parborist.query.text import listed
from parborist.scanning.options import ScanOptions
from parborist.scanning.questions import Asker, Question


def simulated_question(question: Question, dataset: Dataset, options: ScanOptions) -> Question:
    """The same question, put to the simulated rows. `dataset` is the real one; it closes these."""
    try:
        asker = Asker(_like_the_real(question.units.table, dataset, options), options)
        asked = asker.ask(question.request)
    except ParboristError as error:
        raise ParboristError(f"In the simulated rows: {error}") from error
    return next(each for each in asked if each.seed.whole == question.seed.whole)


def _like_the_real(name: str, dataset: Dataset, options: ScanOptions) -> Dataset:
    real = dataset.table(name)
    reading = replace(options.reading, type=None)
    with open_data({name: options.simulated}, reading) as untyped:
        names = untyped.columns(untyped.names[0])
    if absent := [column.name for column in real.columns if not spelled(column.name, names)]:
        raise ParboristError(f"they lack {listed(absent)}. Give them every column of {name}.")
    reading = replace(reading, type={column.name: column.type for column in real.columns})
    opened = dataset.cleanup.enter_context(open_data({name: options.simulated}, reading))
    made = opened.table(opened.names[0])
    dataset.warnings += [f"simulated rows: {warning}" for warning in opened.warnings]
    data = made.data.select([made.column(column.name).name for column in real.columns])
    table = replace(real, data=data.rename_columns([column.name for column in real.columns]))
    entry = replace(dataset.entry(name), read=lambda warn: table, columns=None, raw=None)
    return Dataset({**dataset.entries, name: entry})
