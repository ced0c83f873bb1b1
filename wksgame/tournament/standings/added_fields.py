"""The columns that settings and sweeps add to flat rows, in CSV and in a notebook."""

from collections.abc import Collection, Iterable, Mapping

from ...game.declared import view_texts
from ...match.history import Row
from ...model.exact import to_json
from ..scenario.settings import Setting


def setting_fields(setting: Setting, prediction_error: float | None) -> Row:
    return {
        "predictor": setting.predictor,
        "views": " ".join(view_texts(setting.views)) or None,
        "prediction_error": prediction_error,
        "uses_future": setting.uses_future,
    }


def parameter_columns(names: Iterable[str], taken: Collection[str]) -> dict[str, str]:
    """Each parameter's column. It has a prefix if its name is taken, as `points` and `seed` are."""
    return {name: f"parameters_{name}" if name in taken else name for name in names}


def flat_rows(rows: Iterable[tuple[Row, Mapping[str, object]]]) -> list[Row]:
    """Give every row a column for each parameter that any row has. Lists and tables become JSON."""
    rows = list(rows)
    taken = {column for row, _ in rows for column in row}
    columns = parameter_columns((name for _, parameters in rows for name in parameters), taken)
    for row, parameters in rows:
        for name, column in columns.items():
            value = parameters.get(name)
            row[column] = value if isinstance(value, str | int | float | None) else to_json(value)
    return [row for row, _ in rows]
