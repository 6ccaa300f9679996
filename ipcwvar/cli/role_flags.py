"""A flag for each role of `ipcwvar.inputs.roles`."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from ipcwvar.cli.terminal import listed
from ipcwvar.inputs.roles import Kind, Role, Stage, roles_needed_for

Command = Callable[..., None]
GivenRoles = dict[str, Any]  # the value of each role that the command line sets, by name

# For each kind of role, the type that Typer parses, and what help shows after the flag.
_FORMS: dict[Kind, tuple[object, str | None]] = {
    Kind.COLUMN: (str | None, "COL"),
    Kind.COLUMNS: (list[str] | None, "A,B"),
    Kind.STATUS_VALUES: (list[str] | None, "A,B"),
    Kind.CONDITIONS: (list[str] | None, "COL=VALUE"),
    Kind.SWITCH: (bool, None),
    Kind.NUMBER: (float | None, None),
    Kind.TIME_UNIT: (str | None, None),
}


def with_role_flags(stage: Stage) -> Callable[[Command], Command]:
    """Return a decorator that gives a command a flag for each role that this stage needs.

    Typer makes flags from a function's signature. The flags take the place of the command's
    parameter ``roles`` there, and the command receives those that were given as `GivenRoles`.
    """
    roles = roles_needed_for(stage)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_flags(**arguments: Any) -> None:
            values = {role.name: _role_value(role, arguments.pop(role.name)) for role in roles}
            given = {name: value for name, value in values.items() if is_given(value)}
            command(roles=given, **arguments)

        parameters = []
        for parameter in inspect.signature(command).parameters.values():
            if parameter.name == "roles":
                parameters += [_flag_parameter(role) for role in roles]
            else:
                parameters.append(parameter)
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {
            parameter.name: parameter.annotation for parameter in parameters
        }
        return with_flags

    return decorate


def is_given(value: object) -> bool:
    """Return whether a flag's value comes from the command line. A zero does."""
    return value is not None and value is not False and value != ()


def _flag_parameter(role: Role) -> inspect.Parameter:
    value_type, metavar = _FORMS[role.kind]
    option = typer.Option(role.flag, metavar=metavar, help=role.flag_help)
    return inspect.Parameter(
        role.name,
        inspect.Parameter.POSITIONAL_OR_KEYWORD,
        default=False if role.kind is Kind.SWITCH else None,
        annotation=Annotated[value_type, option],
    )


def _role_value(role: Role, parsed: object) -> object:
    if not isinstance(parsed, list):
        return parsed
    if role.kind is Kind.CONDITIONS:  # one may hold commas, so the flag is repeated instead
        return tuple(parsed)
    return listed(parsed)
