"""The base of every settings object: immutable, strict, and with errors in the user's own keys."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from riskcop.errors import InputError, did_you_mean

# Strict, so that `true` or "0.1" is refused where a number belongs.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Count = Annotated[int, Field(strict=True)]
Flag = Annotated[bool, Field(strict=True)]

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _RaisesInputError(ModelMetaclass):
    # An __init__ would also run for nested sections, which do not know their own key.
    def __call__(cls, *args: Any, **values: Any) -> Any:
        try:
            return super().__call__(*args, **values)
        except ValidationError as error:
            raise InputError(_describe(error, cls, values)) from None


class Settings(BaseModel, metaclass=_RaisesInputError):
    """Validated on construction. A validator raises ``ValueError`` with a whole sentence."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _choices_in_any_case(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        respelt = dict(values)
        for key, value in values.items():
            is_word = isinstance(value, str) and key in cls.model_fields
            if is_word and value.lower() in _choices(cls.model_fields[key].annotation):
                respelt[key] = value.lower()
        return respelt


def _choices(annotation: Any) -> list[Any]:
    """Return the fixed words that a key accepts, such as "garch" and "ewma"."""
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for member in get_args(annotation) for choice in _choices(member)]


def setting_keys(section: Any, prefix: str = "") -> Iterator[str]:
    """Yield the dotted keys of a settings class; ``*`` stands for a name that the user chooses."""
    for name, field in section.model_fields.items():
        nested = [kind for kind in (field.annotation, *get_args(field.annotation)) if _is_settings(kind)]
        if not nested:
            yield prefix + name
        else:
            between = "." if nested[0] is field.annotation else ".*."
            yield from setting_keys(nested[0], prefix + name + between)


def _is_settings(kind: Any) -> bool:
    return isinstance(kind, _RaisesInputError)


def _describe(error: ValidationError, section: Any, values: Mapping[str, Any]) -> str:
    """Return a line for each bad key. A key that takes several types fails once for each of them."""
    failures: dict[str, list[Any]] = {}
    for failure in error.errors():
        key = _written_key(failure["loc"], values)
        if failure["type"] == "missing":
            key = f"{key}.{failure['loc'][-1]}".lstrip(".")
        failures.setdefault(key, []).append(failure)
    deepest = [key for key in failures if not any(other.startswith(f"{key}.") for other in failures)]
    return "\n".join(_sentence(key, failures[key], section) for key in deepest)


def _written_key(location: tuple[int | str, ...], values: Any) -> str:
    """Return the part of pydantic's location that the user wrote, without its names of union members."""
    parts = []
    for part in location:
        if isinstance(values, Mapping) and part in values:
            parts.append(str(part))
            values = values[part]
    return ".".join(parts)


def _sentence(key: str, failures: list[Any], section: Any) -> str:
    first = failures[0]
    if first["type"] == "extra_forbidden":
        return f"Unknown key {key}.{_nearest_key(key, section)}"
    if first["type"] == "missing":
        return f"{key} is missing."
    for failure in failures:
        if failure["type"] == "value_error":
            return f"{key}: {failure['ctx']['error']}" if key else str(failure["ctx"]["error"])
    wanted = dict.fromkeys(_wanted(failure) for failure in failures)
    return f"{key} is {first['input']!r}; it should {', or '.join(wanted)}."


def _wanted(failure: Any) -> str:
    plain = {"dict_type": "be a table", "model_type": "be a table", "tuple_type": "be a list"}
    _, _, demand = failure["msg"].partition(" should ")
    demand = demand.replace("a valid integer", "an integer").replace("a valid ", "a ")
    return plain.get(failure["type"], demand.replace(" after validation", "") or "be valid")


def _nearest_key(key: str, section: Any) -> str:
    known = list(setting_keys(section))
    parts = key.split(".")
    if len(parts) > 2:
        known = [name.replace("*", parts[-2]) for name in known]
    misplaced = [name for name in known if name.rpartition(".")[2] == parts[-1] and "*" not in name]
    if misplaced:
        return f" Did you mean {misplaced[0]}?"
    sections = [name.rsplit(".", depth)[0] for name in known for depth in (1, 2)]
    return did_you_mean(key, [*known, *sections])
