"""Collects all that is wrong with a file, each problem under its key."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ohmd.errors import InputError, suggestion
from ohmd.names import none_called
from ohmd.notation import counted

ModelT = TypeVar("ModelT", bound=BaseModel)
Problem = tuple[str, str]  # a key, and what is wrong with it


class ProblemsError(InputError):
    def __init__(self, source: str, found: Iterable[Problem], most: int | None = None) -> None:
        self.found = list(dict.fromkeys(found))
        count = len(self.found)
        listed = "".join(f"\n  {key}: {text}" for key, text in self.found[:most])
        listed += f"\n  and {count - most} more" if most and count > most else ""
        super().__init__(f"{source} has {counted(count, 'problem')}:{listed}")


class Problems:
    def __init__(self, source: str) -> None:
        self._source = source
        self._lines: dict[Problem, None] = {}

    def __iter__(self) -> Iterator[Problem]:
        """Each key and its problem."""
        return iter(self._lines)

    def add(self, key: str, text: str) -> None:
        self._lines[key, text] = None

    def known(self, key: str, name: str, what: str, valid: Iterable[str]) -> bool:
        valid = list(valid)
        if name not in valid:
            self.add(key, none_called(what, name, valid))
        return name in valid

    def validate(
        self, model: type[ModelT], table: object, key: str, other_keys: Sequence[str] = ()
    ) -> ModelT | None:
        """`other_keys` are valid in the same table, and are read elsewhere."""
        if isinstance(table, dict):
            table = {name: value for name, value in table.items() if name not in other_keys}
        try:
            return model.model_validate(table)
        except ValidationError as invalid:
            for error in invalid.errors(include_url=False):
                where = [key, *_as_written(error["loc"], table)]
                self.add(".".join(filter(None, where)), _explain(error, model, other_keys))
            return None

    def raise_if_any(self, most: int | None = None) -> None:
        """Raise InputError with all the problems, or with the first `most` of them."""
        if self._lines:
            raise ProblemsError(self._source, self._lines, most)


def _as_written(location: Sequence[int | str], table: object) -> list[str]:
    """Lists count from 1. A list that the model itself made of the table's keys is left out."""
    if len(location) > 1 and isinstance(table, dict) and location[0] not in table:
        location = location[2:]
    return [
        str(part + 1) if isinstance(part, int) else part for part in location if part != "[key]"
    ]


def _explain(error: ErrorDetails, model: type[BaseModel], other_keys: Sequence[str]) -> str:
    kind, context, given = error["type"], error.get("ctx", {}), error["input"]
    if kind == "extra_forbidden":
        *table, name = error["loc"]
        valid = [*_keys_at(model, table), *(() if table else other_keys)]
        return f"unknown key; {suggestion(str(name), valid)}"
    if kind == "missing":
        return "is missing"
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error":
        choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{given!r} is not allowed; {suggestion(str(given), choices)}"
    if kind == "model_type" and {"value", "u"} <= {*_keys_at(model, error["loc"])}:
        return f"needs a value and its uncertainty, not only {given!r}"
    if kind in ("model_type", "dict_type"):
        return f"should be a table, not {given!r}"
    if kind.startswith("date") and isinstance(given, str):
        return f"should be a valid date with the year first, like 2027-03-02, not {given!r}"
    if kind in ("int_type", "float_type", "bool_type") and isinstance(given, str):
        plain = {"int": "a whole number", "float": "a number", "bool": "true or false"}
        point = ", and with a decimal point" if "," in given else ""
        return f"should be {plain[kind.removesuffix('_type')]} without quotes{point}, not {given!r}"
    if kind == "string_type" and isinstance(given, float):  # such as 12E45, whose spelling is lost
        return "should be a valid string, and was read as a number: put it in quotes"
    if kind == "string_type" and not isinstance(given, dict | list):
        return f'should be a valid string: put it in quotes, as "{given}"'
    if kind == "too_long":
        return f"can have at most {context['max_length']}, and has {context['actual_length']}"
    if kind == "too_short":
        return f"needs at least {context['min_length']}, and has {context['actual_length']}"
    return f"{error['msg'].removeprefix('Input ')}, not {given!r}"


def _keys_at(annotation: Any, location: Sequence[int | str]) -> list[str]:
    """The valid keys of the table at `location`, found by following the type annotations."""
    if get_origin(annotation) in (dict, list):
        return _keys_at(get_args(annotation)[-1], location[1:])
    if get_origin(annotation) is not None:
        return [key for member in get_args(annotation) for key in _keys_at(member, location)]
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return []
    if not location:
        fields = annotation.model_fields
        own = [field.alias or name for name, field in fields.items() if name != "kind"]
        return own + (
            _keys_at(fields["certificates"].annotation, [0]) if "certificates" in own else []
        )
    return _keys_at(annotation.model_fields[str(location[0])].annotation, location[1:])
