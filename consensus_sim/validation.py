"""Checking a value against a type annotation, with pydantic's errors reworded for the user."""

from functools import cache
from typing import Any, Literal, get_args, get_origin

from consensus_sim.errors import InputError, did_you_mean


def checked(name: str, value: Any, annotation: Any) -> Any:
    """Return `value` as the annotated type, converting text such as "3", or raise InputError.

    >>> checked("samples", "3", int)
    3
    """
    from pydantic import ValidationError

    if get_origin(annotation) is Literal and value not in get_args(annotation):
        raise InputError(f"Unknown {name} {value!r}. {did_you_mean(value, get_args(annotation))}")
    try:
        result = _adapter(annotation).validate_python(value)
    except ValidationError as error:
        rule = error.errors()[0]["msg"].replace("Input should", "it should")
        raise InputError(f"{name} cannot be {value!r}: {rule}.") from None
    if isinstance(value, bool) and not isinstance(result, bool):
        raise InputError(f"{name} cannot be {value!r}: it should be a number.")
    return result


@cache
def _adapter(annotation: Any) -> Any:
    from pydantic import ConfigDict, PydanticUserError, TypeAdapter

    try:
        config = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
        return TypeAdapter(annotation, config=config)
    except PydanticUserError:  # Models and dataclasses bring a configuration of their own.
        return TypeAdapter(annotation)
